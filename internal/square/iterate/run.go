package iterate

import (
	"context"
	"math"
	"time"
)

// Stop is the reason why a run ended.
type Stop int

// The reasons to stop.
const (
	Converged Stop = iota
	Limit
	Stalled // J stopped falling, or the iteration broke down
)

// Run is one restart. Its P is the point of lowest J that it has been seen at,
// with columns that sum to 1; J is infinite until there is one.
type Run struct {
	P          []float64
	Objective  float64
	Stop       Stop
	Iterations int
	Elapsed    time.Duration
	Trace      []Point
}

// Point is one moment of a run.
type Point struct {
	Iteration int
	Elapsed   time.Duration
	Objective float64
}

// stepper is either algorithm.
type stepper interface {
	Load(lane int, p []float64)
	Step() [Lanes]float64
	P(lane int, dst []float64)
}

// stage is an algorithm and the rules for ending it.
type stage struct {
	stepper
	limit     int
	tolerance float64 // on the change of an entry in one step
	period    int     // steps between looks at J
	leastFall float64 // if positive, J must fall by this fraction between looks
}

// slot follows the run in one lane.
type slot struct {
	*Run
	steps     int
	began     time.Time
	nextPoint int
}

// driver takes runs through a stage, and refills each lane as it falls free.
// Lanes are refilled only at a look, so that all of them look together.
type driver struct {
	stage
	trace    bool
	finished func()

	slots  [Lanes]slot
	judge  factors
	judged bool // the judge has seen the present step
	p      []float64
}

func (d *driver) drive(ctx context.Context, waiting []Run) error {
	for {
		for lane := range d.slots {
			if d.slots[lane].Run == nil && len(waiting) > 0 {
				d.begin(lane, &waiting[0])
				waiting = waiting[1:]
			}
		}
		if !d.busy() {
			return nil
		}
		for range d.period {
			if err := ctx.Err(); err != nil {
				return err
			}
			if d.step(); !d.busy() {
				break
			}
		}
	}
}

func (d *driver) busy() bool {
	for lane := range d.slots {
		if d.slots[lane].Run != nil {
			return true
		}
	}
	return false
}

func (d *driver) begin(lane int, run *Run) {
	s := &d.slots[lane]
	*s = slot{Run: run, began: time.Now()}
	d.Load(lane, run.P)
	d.judged = false
	j := d.look(lane)
	if len(s.Trace) == 0 {
		d.record(s, j)
	}
}

func (d *driver) step() {
	change := d.Step()
	d.judged = false
	for lane := range d.slots {
		s := &d.slots[lane]
		if s.Run == nil {
			continue
		}
		s.steps++
		switch {
		case change[lane] < d.tolerance && s.steps > 1: // the first sweep can leave any P as it is
			d.end(lane, Converged)
		case s.steps == d.limit:
			d.end(lane, Limit)
		case s.steps%d.period == 0 && !d.advancing(lane):
			d.end(lane, Stalled)
		case d.trace && s.steps >= s.nextPoint:
			d.record(s, d.objective(lane))
		}
	}
}

func (d *driver) advancing(lane int) bool {
	best := d.slots[lane].Objective
	j := d.look(lane)
	if d.leastFall > 0 {
		return j < best*(1-d.leastFall)
	}
	return !math.IsNaN(j)
}

func (d *driver) end(lane int, stop Stop) {
	s := &d.slots[lane]
	j := d.look(lane)
	// A run that settles above an earlier point has not converged to what it
	// returns. The second term allows for rounding in an exact fit.
	if stop == Converged && !(j <= 1.001*s.Objective+1e-24*d.judge.unit*d.judge.unit) {
		stop = Stalled
	}
	d.record(s, j)
	s.Stop, s.Iterations, s.Elapsed = stop, s.Iterations+s.steps, s.Elapsed+time.Since(s.began)
	s.Run = nil
	if d.finished != nil {
		d.finished()
	}
}

// look returns the J of a lane, and keeps its P if that is the lowest so far.
func (d *driver) look(lane int) float64 {
	j := d.objective(lane)
	if s := &d.slots[lane]; j < s.Objective {
		s.Objective = j
		d.judge.P(lane, s.P)
	}
	return j
}

// objective is the J that a lane would give as an answer: with its columns
// normalised, and the true spectra fitted to that.
func (d *driver) objective(lane int) float64 {
	if !d.judged {
		for each := range Lanes {
			d.P(each, d.p)
			Normalise(d.p, d.judge.n)
			d.judge.setP(each, d.p)
		}
		d.judge.UpdateSpectra()
		d.judged = true
	}
	return d.judge.Objective(lane)
}

// record adds a point to the trace: at every step at first, then about 70 in
// each factor of ten.
func (d *driver) record(s *slot, j float64) {
	s.nextPoint = s.steps + 1 + s.steps/30
	if d.trace && j < math.Inf(1) {
		s.Trace = append(s.Trace, Point{s.Iterations + s.steps, s.Elapsed + time.Since(s.began), j})
	}
}
