# From the root of the repository: docker build -f deploy/Dockerfile -t pprc .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/pprc ./cmd/pprc && mkdir -m 1777 /out/tmp

FROM scratch
COPY --from=build /out/ /
# For a broker, a database or a proxy with a public certificate. Members' keys are pinned.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
USER 65532:65532
# Mount the federation's folder here, and run as the owner of the key.
# If it is read-only, mount a folder at /state for --audit and --ledger. A holder keeps its ledger
# beside its audit log, so /state must outlive the container.
WORKDIR /etc/pprc
# PostgreSQL's .pgpass, .pg_service.conf and .postgresql go into the same folder.
ENV HOME=/etc/pprc
ENTRYPOINT ["/pprc"]
