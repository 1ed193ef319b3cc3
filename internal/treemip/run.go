package treemip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// Run is the frame of a method. It finds a first tree, has build make a finished
// model for [Solving], solves that, and certifies the result. If the context
// ends before the model is built, or build returns neither a model nor an error,
// the result is the first tree.
func Run(ctx context.Context, p *tree.Problem, settings tree.Settings, build func(context.Context) (*Model, error)) (tree.Result, error) {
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

	excluded bool        // some tree has been taken out of the model
	before   tree.Result // the state at that time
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
		r.settings.Progress(r.state)
	}
}

// solve searches until the solver's claim is borne out by the data. Within its
// tolerances it can credit a tree with a trace of another tree's flow, and where
// rewards differ enormously that may hide a better one. Such a tree is kept, but
// excluded from the model, and the search runs again.
func (r *run) solve(ctx context.Context, m *Model) error {
	for {
		end, err := r.search(ctx, m)
		if err != nil || end.Status == bnb.Limit {
			return err
		}
		if r.state.Tree == nil {
			r.state.Status = tree.Infeasible
			return nil
		}
		if end.Values == nil && !r.excluded {
			return fmt.Errorf("%w: the model has no solution, but the problem has a tree", lp.ErrNumerical)
		}
		if end.Values == nil || !r.overclaims(m, end.Objective) {
			r.state.Status = tree.Optimal
			return nil
		}
		t, err := m.Tree(end.Values)
		if err != nil {
			return err
		}
		m.MIP.AddRow(m.exclude(t))
		r.excluded, r.before = true, r.state
	}
}

// overclaims reports whether the solver's optimum is above the best tree's
// objective by enough to hide a better tree.
func (r *run) overclaims(m *Model, claimed float64) bool {
	unseen := max(m.MIP.Step/2, tie*stepless)
	return m.Objective(claimed-unseen) > r.state.Objective+roundoff*math.Abs(m.offset)
}

// tie is the share of its range within which two objectives without a common step count as equal.
const tie = 1e-9

func (r *run) search(ctx context.Context, m *Model) (bnb.Result, error) {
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
		return end, err
	}
	return end, errors.Join(failure, r.update(m, end))
}

// update takes over the solver's state, with its solution rescored on the data.
func (r *run) update(m *Model, now bnb.Result) error {
	s := &r.state
	s.Nodes, s.LPIterations = r.before.Nodes+now.Nodes, r.before.LPIterations+now.Iterations
	s.LazyCuts, s.Cuts = r.before.LazyCuts+now.LazyCuts, r.before.Cuts+now.Cuts
	bound := m.Objective(now.Bound)
	if r.excluded {
		bound = max(bound, r.before.Objective)
	}
	s.Bound = min(s.Bound, bound)
	if now.Proof&bnb.ByHook != 0 {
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
