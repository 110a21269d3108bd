// cAdvisor's manager and Prometheus collector with only the perf metrics on, as a peer for the benchmark.
// It registers no cloud provider and no container runtime, so it connects to nothing.
package main

import (
	"flag"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/google/cadvisor/cache/memory"
	"github.com/google/cadvisor/container"
	v2 "github.com/google/cadvisor/info/v2"
	"github.com/google/cadvisor/manager"
	"github.com/google/cadvisor/metrics"
	_ "github.com/google/cadvisor/resctrl/intel/install"
	"github.com/google/cadvisor/utils/sysfs"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"k8s.io/utils/clock"
)

// This is cAdvisor's default for --storage_duration.
const history = 2 * time.Minute

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	address := flag.String("address", "127.0.0.1:0", "where to listen")
	events := flag.String("events", "", "a file as for cAdvisor's --perf_events_config")
	period := flag.Duration("period", 15*time.Second, "the time between two reads of a cgroup")
	flag.Parse()

	dynamic := false
	housekeeping := manager.HousekeepingConfig{Interval: period, AllowDynamic: &dynamic}
	included := container.MetricSet{container.PerfMetrics: struct{}{}}
	cgroups, err := manager.New(memory.New(history, nil), sysfs.NewRealSysFs(), housekeeping, included,
		http.DefaultClient, []string{"/"}, nil, *events, 0)
	check(err)
	check(cgroups.Start())

	latest := v2.RequestOptions{IdType: v2.TypeName, Count: 1, Recursive: true}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		metrics.NewPrometheusCollector(cgroups, metrics.DefaultContainerLabels, included, clock.RealClock{}, latest))

	listener, err := net.Listen("tcp", *address)
	check(err)
	log.Println("Listening on", listener.Addr())
	check(http.Serve(listener, promhttp.HandlerFor(registry, promhttp.HandlerOpts{})))
}
