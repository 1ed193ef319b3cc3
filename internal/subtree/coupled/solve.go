package coupled

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/flowtree/flowtree/internal/subtree"
	"github.com/flowtree/flowtree/tree"
)

// Solve returns the best tree that meets all rules of p, or the best so far if
// the context ends first. A proved tree is the same for any number of threads.
// It may have useless splits, which [tree.Problem.Certify] removes. The choice of
// multipliers is left to lowest, on which the speed depends but not the optimum.
func Solve(ctx context.Context, p *tree.Problem, settings tree.Settings, lowest Minimizer) (tree.Result, error) {
	return solveBy(ctx, p, settings, lowest, (*search).solveModel)
}

// solveBy is Solve with a choice of the way to solve each model.
func solveBy(ctx context.Context, p *tree.Problem, settings tree.Settings, lowest Minimizer, method func(*search) bool) (tree.Result, error) {
	if ctx == nil || lowest == nil {
		return tree.Result{}, fmt.Errorf("%w: the context or the minimizer is nil", tree.ErrInvalid)
	}
	if err := p.Validate(); err != nil {
		return tree.Result{}, err
	}
	if settings.Threads < 0 || settings.Memory < 0 {
		return tree.Result{}, fmt.Errorf("%w: %d threads and %d bytes of memory: neither may be negative", tree.ErrInvalid, settings.Threads, settings.Memory)
	}
	settings = subtree.WithDefaults(settings)
	r := &runner{problem: p, settings: settings, lowest: lowest, record: newRecord(p, settings.Progress), columns: newColumnRules(p)}
	best, err := r.firstTree(ctx)
	if err != nil {
		return tree.Result{}, err
	}
	r.chooseConstraints()
	for s := r.newSearch(ctx, best); s != nil; s = r.restart(s) {
		if s.refusal != nil {
			return tree.Result{}, s.refusal
		}
		proved := method(s)
		if s.err != nil {
			return tree.Result{}, s.err
		}
		if proved {
			return r.finish(s.incumbent, true)
		}
	}
	return r.finish(r.record.best.Tree, false)
}

// runner is one call of Solve. Each constraint in the model is a dimension of
// every vector, so lazy constraints, and listed ones if there are many, are put
// in force only when a tree that would be the best so far breaks them. The search
// then starts again, from its incumbent.
type runner struct {
	problem  *tree.Problem
	settings tree.Settings
	lowest   Minimizer
	record   *record
	columns  *columnRules

	inForce, dormant []tree.Constraint
	uncoupled        *tree.Result // the optimum without the rules that couple subtrees, once known
}

// fewConstraints is the most listed constraints that are in force from the start.
const fewConstraints = 24

func (r *runner) chooseConstraints() {
	listed := slices.DeleteFunc(slices.Clone(r.problem.Constraints), func(c tree.Constraint) bool {
		return math.IsInf(c.Lower, -1) && math.IsInf(c.Upper, 1)
	})
	if len(listed) <= fewConstraints {
		r.inForce = listed
		return
	}
	// Score tells which constraints are broken by their names.
	for i := range listed {
		listed[i].Name = dormantName(i)
	}
	renamed := *r.problem
	renamed.Constraints = listed
	r.problem, r.dormant = &renamed, slices.Clone(listed)
}

func dormantName(i int) string { return fmt.Sprint("#", i) }

func (r *runner) hasMoreRules() bool { return r.problem.Lazy != nil || len(r.dormant) > 0 }

// check reports whether t is feasible. If it is not, it returns some constraints
// that t breaks and that are not in force, if there are any.
func (r *runner) check(t *tree.Tree) (feasible bool, broken []tree.Constraint, err error) {
	score, err := r.problem.Score(t.Clone())
	if err != nil || score.Feasible() {
		return err == nil, nil, err
	}
	names := map[string]bool{}
	for _, name := range score.Broken {
		names[name] = true
	}
	for _, c := range score.Lazy {
		if !slices.ContainsFunc(r.inForce, func(other tree.Constraint) bool { return sameConstraint(c, other) }) {
			c.Predictions, c.Splits = slices.Clone(c.Predictions), slices.Clone(c.Splits)
			broken = append(broken, c)
		}
	}
	for _, c := range r.dormant {
		if names[c.Name] {
			broken = append(broken, c)
		}
	}
	// Taking more at a time as the model grows keeps the number of starts small.
	return false, broken[:min(len(broken), 4+len(r.inForce)/2)], nil
}

func sameConstraint(a, b tree.Constraint) bool {
	return a.Lower == b.Lower && a.Upper == b.Upper && slices.Equal(a.Predictions, b.Predictions) && slices.Equal(a.Splits, b.Splits)
}

// restart returns the search that follows one which met broken constraints, or
// nil if the context has ended.
func (r *runner) restart(old *search) *search {
	if old.broken == nil {
		return nil
	}
	shared := len(r.inForce)
	r.inForce = append(r.inForce, old.broken...)
	r.dormant = slices.DeleteFunc(r.dormant, func(c tree.Constraint) bool {
		return slices.ContainsFunc(old.broken, func(other tree.Constraint) bool { return sameConstraint(c, other) })
	})
	s := r.newSearch(old.ctx, old.incumbent)
	if s != nil {
		s.resume(old.dual, shared)
	}
	return s
}

// firstTree returns the better of the caller's tree and a greedy one, or nil if
// neither is feasible.
func (r *runner) firstTree(ctx context.Context) (*tree.Tree, error) {
	greedy, err := r.problem.Greedy(ctx)
	if err != nil {
		return nil, err
	}
	for _, t := range []*tree.Tree{r.settings.Start, greedy} {
		if t == nil {
			continue
		}
		score, err := r.problem.Score(t)
		if err != nil {
			return nil, err
		}
		if score.Feasible() {
			r.record.improve(t, score.Objective)
		}
	}
	return r.record.best.Tree, nil
}

// newSearch returns a search under the constraints in force that starts from a
// feasible tree or nil. It is nil if the context ends first.
func (r *runner) newSearch(ctx context.Context, start *tree.Tree) *search {
	m := newModel(ctx, r.problem, r.columns.reachableDepth(), r.inForce)
	if m == nil || ctx.Err() != nil {
		return nil
	}
	s := &search{model: m, ctx: ctx, run: r, memory: r.settings.Memory, usable: len(r.columns.usable), bound: math.Inf(1), dual: m.newDual()}
	s.random = rand.New(rand.NewPCG(1, uint64(m.dims)))
	s.hire(r.settings.Threads)
	if start != nil {
		vector := m.measure(start)
		s.incumbent, s.objective = start, vector[0]
		s.dual.add(start, vector)
	}
	return s
}

// finish confirms the tree on the data and returns the result.
func (r *runner) finish(best *tree.Tree, proved bool) (tree.Result, error) {
	result := r.record.result()
	if best == nil {
		if proved {
			result.Status, result.Bound = tree.Infeasible, math.Inf(-1)
		}
		return result, nil
	}
	result.Tree = best.Clone()
	score, err := r.problem.Score(result.Tree)
	if err != nil {
		return tree.Result{}, err
	}
	if !score.Feasible() {
		return tree.Result{}, fmt.Errorf("coupled: the tree found breaks these rules: %q", score.Broken)
	}
	result.Objective, result.Bound = score.Objective, max(result.Bound, score.Objective)
	if proved {
		result.Status, result.Bound = tree.Optimal, score.Objective
	}
	return result, nil
}
