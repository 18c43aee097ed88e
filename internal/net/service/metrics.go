package service

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// metrics has only what an observer of the network could tell as well.
type metrics struct {
	registry       *prometheus.Registry
	queries        *prometheus.CounterVec
	holderFailures *prometheus.CounterVec
	keyUploads     prometheus.Counter
	seconds        prometheus.Histogram
}

func newMetrics(q *queue, folder *federation.Watcher) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	factory := promauto.With(registry)
	factory.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "pprc_queries_in_progress", Help: "Queries at work or in the queue."},
		func() float64 { return float64(q.length()) })
	alarm := func(name, help string, cause func() error) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			if cause() != nil {
				return 1
			}
			return 0
		})
	}
	alarm("pprc_federation_file_fault", "1 while the federation file, or the service's key in it, cannot be taken up.",
		func() error { return folder.State().Fault })
	alarm("pprc_restart_needed", "1 while the federation file has other terms than the service runs on.",
		func() error { return folder.State().Restart })
	m := &metrics{
		registry: registry,
		queries: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "pprc_queries_total", Help: "Queries that have ended, by gRPC code."}, []string{"code"}),
		holderFailures: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "pprc_holder_failures_total", Help: "Requests that a holder did not answer."}, []string{"holder"}),
		keyUploads: factory.NewCounter(prometheus.CounterOpts{
			Name: "pprc_key_uploads_total", Help: "Evaluation keys received because they were not in the cache."}),
		seconds: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "pprc_query_seconds", Help: "Time from the start of a query to its end.",
			Buckets: prometheus.ExponentialBuckets(0.25, 2, 14)}),
	}
	// A counter that first appears at 1 shows no increase, so an alert would miss its first event.
	for code := codes.OK; code <= codes.Unauthenticated; code++ {
		m.queries.WithLabelValues(code.String())
	}
	if party := folder.State().Party; party.Role == federation.Aggregator {
		for _, holder := range party.File.Holders() {
			m.holderFailures.WithLabelValues(holder.Name)
		}
	}
	return m
}

// Metrics returns the handler for Prometheus.
func (s *Server) Metrics() http.Handler {
	return promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{})
}
