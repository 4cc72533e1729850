package memory

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
)

// processLimit is what ulimit -v and -d leave for the heap. Go reserves much
// address space that is not heap, and that counts against the first. The heap
// grows in steps of 64 MB, and threads that start later reserve more.
func processLimit() float64 {
	var mapped, data, other float64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &mapped, &other, &other, &other, &other, &data) // what is not read stays 0
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	const reserve = 256 << 20
	least := float64(unlimited)
	for resource, pages := range map[int]float64{syscall.RLIMIT_AS: mapped, syscall.RLIMIT_DATA: data} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			least = min(least, float64(limit.Cur)-reserve-pages*float64(os.Getpagesize())+float64(stats.HeapSys))
		}
	}
	return max(least, reserve/4)
}
