package treemip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/tree"
)

// Run is the frame of a method. It finds a first tree, has build make a finished
// model for [Solving], solves that, and certifies the result. If the context
// ends before the model is built, or build returns neither a model nor an error,
// the result is the first tree.
func Run(ctx context.Context, p *tree.Problem, settings tree.Settings, build func(context.Context) (*Model, error)) (tree.Result, error) {
	if ctx == nil {
		return tree.Result{}, errNilContext
	}
	if settings.Threads < 0 || settings.Memory < 0 {
		return tree.Result{}, fmt.Errorf("%w: %d threads and %d bytes of memory: neither may be negative", tree.ErrInvalid, settings.Threads, settings.Memory)
	}
	r := &run{problem: p, settings: settings, began: time.Now()}
	if err := r.start(ctx); err != nil {
		return tree.Result{}, err
	}
	r.report()
	if r.state.Objective < r.state.Bound {
		m, err := build(ctx)
		if err == nil && m != nil {
			err = r.solve(ctx, m)
		}
		if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
			return tree.Result{}, err
		}
	}
	r.state.Elapsed = time.Since(r.began)
	return p.Certify(r.state)
}

type run struct {
	problem  *tree.Problem
	settings tree.Settings
	began    time.Time
	state    tree.Result
	seen     float64 // the solver's objective for the last solution that was read
}

// start takes the better of the greedy tree and the caller's.
func (r *run) start(ctx context.Context) error {
	greedy, err := r.problem.Greedy(ctx)
	if err != nil {
		return err
	}
	r.state = tree.Result{Status: tree.Limit, Objective: math.Inf(-1), Bound: r.problem.Ceiling(), Proof: tree.ProofLP}
	if err := r.offer(r.settings.Start); err != nil {
		return fmt.Errorf("the start tree: %w", err)
	}
	return r.offer(greedy)
}

// offer keeps a copy of t if it is feasible and the best so far.
func (r *run) offer(t *tree.Tree) error {
	if t == nil {
		return nil
	}
	score, err := r.problem.Score(t)
	if err == nil && score.Feasible() && score.Objective > r.state.Objective {
		r.state.Tree, r.state.Objective = t.Clone(), score.Objective
	}
	return err
}

func (r *run) report() {
	if r.settings.Progress != nil {
		r.state.Elapsed = time.Since(r.began)
		now := r.state
		now.Bound = max(now.Bound, now.Objective) // they are rounded differently
		r.settings.Progress(now)
	}
}

func (r *run) solve(ctx context.Context, m *Model) error {
	opts := m.Search
	opts.Threads = r.settings.Threads
	opts.Memory = max(m.memory-int64(m.reserved)/4, 1) // the rest of what is reserved is the first LP
	if r.state.Tree != nil {
		opts.Start = m.Values(r.state.Tree)
	}
	r.seen = math.Inf(-1)
	var failure error
	if r.settings.Progress != nil {
		opts.Progress = func(now bnb.Result) {
			if failure == nil {
				failure = r.update(m, now)
				r.report()
			}
		}
	}
	end, err := bnb.Solve(ctx, m.MIP, opts)
	if err != nil {
		return err
	}
	if err := errors.Join(failure, r.update(m, end)); err != nil {
		return err
	}
	switch end.Status {
	case bnb.Optimal:
		r.state.Status = tree.Optimal
	case bnb.Infeasible:
		r.state.Status = tree.Infeasible
	}
	return nil
}

// update takes over the solver's state, with its solution rescored on the data.
func (r *run) update(m *Model, now bnb.Result) error {
	s := &r.state
	s.Nodes, s.LPIterations, s.LazyCuts, s.Cuts = now.Nodes, now.LPIterations, now.LazyCuts, now.Cuts
	s.Bound = min(s.Bound, m.Objective(now.Bound))
	if now.Proof == bnb.ProofHook || now.Proof == bnb.ProofBoth {
		s.Proof = tree.ProofSearch
	}
	if now.Values == nil || now.Objective <= r.seen {
		return nil
	}
	r.seen = now.Objective
	t, err := m.Tree(now.Values)
	if err != nil {
		return err
	}
	return r.offer(t)
}
