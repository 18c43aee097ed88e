// Package wire is the gRPC interface between the parties, generated from
// pprc.proto by protoc with protoc-gen-go and protoc-gen-go-grpc.
package wire

//go:generate protoc --go_out=. --go_opt=paths=source_relative --go-grpc_out=. --go-grpc_opt=paths=source_relative pprc.proto
