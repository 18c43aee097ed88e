package service

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// health is the Check call of gRPC's health service, for the server as a whole.
// The aggregator tells any member, and a holder only the aggregator and itself.
type health struct {
	grpc_health_v1.UnimplementedHealthServer
	server *Server
	// source is nil at the aggregator.
	source Source
}

func (h health) Check(
	ctx context.Context, request *grpc_health_v1.HealthCheckRequest,
) (*grpc_health_v1.HealthCheckResponse, error) {
	var role federation.Role
	if h.source != nil {
		role = federation.Aggregator
	}
	if caller, err := h.server.caller(ctx, role); err != nil && caller.Name != h.server.party().Name {
		return nil, err
	}
	if request.GetService() != "" {
		return nil, fail(codes.NotFound, "ask with an empty service name")
	}
	state := grpc_health_v1.HealthCheckResponse_SERVING
	if h.server.queue.closed() || h.server.gate.ready() != nil || h.source != nil && sourceReady(ctx, h.source) != nil {
		state = grpc_health_v1.HealthCheckResponse_NOT_SERVING
	}
	return &grpc_health_v1.HealthCheckResponse{Status: state}, nil
}
