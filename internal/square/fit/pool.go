package fit

import "sync"

// Pool lends solvers for one problem, so that each worker needs only one.
type Pool struct {
	Problem *Problem
	mu      sync.Mutex
	idle    []*Solver
}

// NewPool returns a pool that makes its solvers when they are first needed.
func NewPool(problem *Problem) *Pool { return &Pool{Problem: problem} }

// Get returns a solver that no one else is using.
func (p *Pool) Get() *Solver {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return NewSolver(p.Problem)
	}
	s := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return s
}

// Put takes a solver back.
func (p *Pool) Put(s *Solver) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, s)
}
