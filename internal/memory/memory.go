// Package memory refuses work that cannot fit, before it starts.
package memory

import (
	"runtime"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// Limit returns the bytes that the heap can reach: the least of the machine's
// memory, a container's or a batch job's share of it, and what ulimit allows.
var Limit = sync.OnceValue(func() float64 {
	limit := processLimit()
	for _, provider := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := provider(); err == nil {
			limit = min(limit, float64(bytes))
		}
	}
	return limit
})

// unlimited stands for a limit that is not known.
const unlimited = 1 << 46

// Check returns an error if so many more bytes cannot be had. It reads
// "<work> would take … : <remedy>".
func Check(bytes float64, work, remedy string) error {
	// Looking would slow the many small fits, and any machine has this much.
	const trifle = 32 << 20
	// The collector needs room for garbage.
	const headroom = 1.3
	if bytes < trifle {
		return nil
	}
	if headroom*bytes > free() {
		if runtime.GC(); headroom*bytes > free() {
			return invalid.Errorf("%s would take about %.2g GB of memory, but only %.2g GB can be had here: %s", work, headroom*bytes/1e9, free()/1e9, remedy)
		}
	}
	return nil
}

func free() float64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return max(0, Limit()-float64(stats.HeapAlloc))
}
