// Package monitor reports a link to machines: Prometheus metrics, a health check
// and systemd's notify socket.
//
// Each takes a function that gives the link's Snapshot. It is called from other
// goroutines.
package monitor

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/j52/j52/internal/control"
)

const (
	// maxConnections bounds what clients can cost the audio. More wait their turn.
	maxConnections = 16
	maxHeader      = 8 << 10
	// timeout bounds the reading of a request, and the writing of its answer.
	timeout = 5 * time.Second
)

// A Server answers /metrics and /healthz.
type Server struct {
	http     *http.Server
	listener net.Listener
	done     chan struct{}
}

// Listen starts a Server on HOST:PORT. With no host, as in "9152" or ":9152",
// it listens on loopback only.
func Listen(address string, snapshot func() control.Snapshot) (*Server, error) {
	hostPort, err := resolve(address)
	if err != nil {
		return nil, err
	}
	l, err := net.Listen("tcp", hostPort)
	if err != nil {
		return nil, fmt.Errorf("metrics: %w", err)
	}
	return serve(l, snapshot), nil
}

func resolve(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		port = address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fmt.Errorf("metrics address %q: give PORT or HOST:PORT, such as 9152", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

func serve(l net.Listener, snapshot func() control.Snapshot) *Server {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(snapshot), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, DisableCompression: true,
	}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		ok, why := health(snapshot())
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if !ok {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintln(w, why)
	})
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "j52: see /metrics and /healthz")
	})
	s := &Server{listener: l, done: make(chan struct{}), http: &http.Server{
		Handler: mux, ReadTimeout: timeout, WriteTimeout: timeout, MaxHeaderBytes: maxHeader,
		// Standard error may be showing the screen.
		ErrorLog: log.New(io.Discard, "", 0),
	}}
	// An idle client must not keep one of the few connections.
	s.http.SetKeepAlivesEnabled(false)
	go func() {
		defer close(s.done)
		_ = s.http.Serve(netutil.LimitListener(l, maxConnections)) // It retries what it can, until Close.
	}()
	return s
}

// Addr is the address listened on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Close stops the Server at once.
func (s *Server) Close() error {
	err := s.http.Close()
	<-s.done
	return err
}
