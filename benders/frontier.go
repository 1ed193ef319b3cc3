package benders

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// The frontier of a branch-and-bound node is the tree nodes whose own test is
// open while all tests above them are fixed. The rows R_n that reach them are
// known, and are a partition of the data. So for any measure Σ c_ik·g_ik,
//
//	Σ c_ik·g_ik ≤ Σ_{n in the frontier} ( Σ_k C_k(R_n)·w_nk + Σ_f V_nf·b_nf )
//
// holds below that node, where C_k(R) = Σ_{i∈R} c_ik, and V_nf is the most that
// R_n can earn under a test of f. Where the children of n are leaves, that is
// max_k C_k(left side) + max_k C_k(right side), which says for all rows at once
// what the paper's cuts (4) say for a few: a leaf has one class. Higher up it is
// Σ_{i∈R_n} max_k c_ik. The cut looks no further ahead than that one test.
//
// The rows (8.2) alone let leaves take half of each class until nearly all tests
// are fixed. With this cut the LP is exact one level earlier.

// frontier gives each node its cuts, and branches on the frontier (branch.go).
type frontier struct {
	*master
	all    *tally // measure 0 is the objective, and measure j+1 is floors[j]
	floors []floor
	cache  sync.Pool // of the *region of the root
}

// floor is one side of a constraint: its measure + splits ≥ least.
type floor struct {
	splits []lp.Term
	least  float64
}

// mostFloors limits the constraints that get frontier cuts, as each takes work at
// every node. The others are left to the rows (8.2).
const mostFloors = 32

func newFrontier(ctx context.Context, m *master) (*frontier, error) {
	f := &frontier{master: m}
	measures := [][]float64{m.gains()}
	for i := range m.Problem.Constraints {
		c := &m.Problem.Constraints[i]
		for _, side := range [][2]float64{{1, c.Lower}, {-1, c.Upper}} {
			if len(c.Predictions) == 0 || math.IsInf(side[1], 0) || len(f.floors) == mostFloors {
				continue
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			coefs, floor := m.floor(c, side[0], side[1])
			measures, f.floors = append(measures, coefs), append(f.floors, floor)
		}
	}
	// A group takes a few words for each measure and class, or about half a term.
	if err := m.Reserve(0, 0, float64(len(m.Groups))*float64(len(measures))*float64(m.Classes+1)/2); err != nil {
		return nil, err
	}
	var err error
	f.all, err = newTally(ctx, m.Model, measures)
	return f, err
}

// gains returns the objective as a measure.
func (m *master) gains() []float64 {
	gains := make([]float64, 0, len(m.predicts))
	for i := range m.Groups {
		gains = append(gains, m.Groups[i].Gain...)
	}
	return gains
}

// floor returns sign·(the middle part of c) ≥ sign·limit.
func (m *master) floor(c *tree.Constraint, sign, limit float64) (coefs []float64, f floor) {
	coefs = make([]float64, len(m.predicts))
	for _, term := range c.Predictions {
		coefs[int(m.GroupOf[term.Row])*m.Classes+term.Class] += sign * term.Coef
	}
	for _, term := range c.Splits {
		for n := max(term.Node, 1); n == term.Node || term.Node == 0 && n <= m.Inner; n++ {
			f.splits = append(f.splits, m.B(n, term.Feature).Times(sign*term.Coef))
		}
	}
	f.least = sign*limit - 2*c.Tolerance() // once more for the rounding of the cut's own sums
	return coefs, f
}

// region is a tree node with the rows that reach it. A worker's successive nodes
// share most of their fixed tests, so regions are kept until a test above changes.
type region struct {
	*tally
	node     int
	feature  int // the test that children belong to
	children [2]*region

	// stumps[m*Features+f] is what measure m earns at most with one test of f and
	// two leaves; NaN if that leaves too few rows on a side. It is made on first need.
	stumps []float64
}

// survey calls visit with the frontier under the given lower bounds.
func (f *frontier) survey(lower []float64, visit func([]*region) error) error {
	root, _ := f.cache.Get().(*region)
	if root == nil {
		root = &region{tally: f.all, node: 1, feature: noSplit}
	}
	defer f.cache.Put(root)
	return visit(f.descend(make([]*region, 0, 8), root, lower))
}

func (f *frontier) descend(found []*region, r *region, lower []float64) []*region {
	feature := slices.Index(f.Tests(lower, r.node), 1)
	if feature == noSplit {
		return append(found, r)
	}
	for side := range r.children {
		if feature != r.feature {
			r.children[side] = &region{tally: r.side(f.Problem.X.Column(feature), side), node: 2*r.node + side, feature: noSplit}
		}
		found = f.descend(found, r.children[side], lower)
	}
	r.feature = feature
	return found
}

// count fills in r.stumps.
func (f *frontier) count(ctx context.Context, r *region) error {
	if r.stumps != nil {
		return nil
	}
	measures, least := len(f.floors)+1, float64(max(f.Problem.MinLeaf, 1))
	store := make([]float64, measures*f.Features+2*len(r.total))
	stumps, sums := store[:measures*f.Features], store[measures*f.Features:]
	zeros, ones := sums[:len(r.total)], sums[len(r.total):]
	for feature := range f.Features {
		if r.large() && ctx.Err() != nil {
			return ctx.Err()
		}
		r.sides(f.Problem.X.Column(feature), zeros, ones)
		for m := range measures {
			left, _ := block(zeros, m, f.Classes)
			right, _ := block(ones, m, f.Classes)
			value := greatest(left) + greatest(right)
			if zeros[0] < least || ones[0] < least {
				value = math.NaN()
			}
			stumps[m*f.Features+feature] = value
		}
	}
	r.stumps = stumps
	return nil
}

// mayTest reports whether the bounds of a node leave r the choice to split.
func (f *frontier) mayTest(r *region, node *bnb.Node) bool {
	return r.node <= f.Inner && node.Lower[f.Stop(r.node)] == 0
}

// lastLevel reports whether the children of tree node n can only be leaves.
func (f *frontier) lastLevel(n int) bool { return 2*n > f.Inner }

// Bound implements [bnb.Bounder]. It gives no bound, only rows for the node's LP.
func (f *frontier) Bound(ctx context.Context, node *bnb.Node) (verdict bnb.Verdict, err error) {
	err = f.survey(node.Lower, func(regions []*region) error {
		for _, r := range regions {
			if !f.mayTest(r, node) {
				continue
			}
			// While the cut is not exact, the LP's point is arbitrary below the frontier,
			// and branching gains more than cutting it off.
			exact := f.lastLevel(r.node) && !f.coupled()
			verdict.BranchFirst = verdict.BranchFirst || !exact && node.Depth > 0 && f.uses(topDown)
			if f.lastLevel(r.node) {
				if err := f.count(ctx, r); err != nil {
					return err
				}
			}
		}
		if f.uses(frontierCuts) {
			verdict.Cuts = f.cuts(regions, node)
		}
		return nil
	})
	return verdict, err
}

// coupled reports whether rows other than the objective may speak of predictions.
func (m *master) coupled() bool {
	return m.Use == treemip.Embedding || m.Problem.Lazy != nil || len(m.Problem.Constraints) > 0
}

// cuts returns the frontier cut of each measure.
func (f *frontier) cuts(regions []*region, node *bnb.Node) (cuts []bnb.Cut) {
	terms, constant := f.earnings(regions, node, 0)
	for i := range terms {
		terms[i].Coef /= f.unit
	}
	cuts = append(cuts, bnb.Cut{Row: lp.AtLeast(append(terms, f.total.Times(-1)), -constant/f.unit), Local: true})
	for j, side := range f.floors {
		terms, constant := f.earnings(regions, node, j+1)
		row := treemip.Normalised(lp.AtLeast(append(terms, side.splits...), side.least-constant))
		if !math.IsInf(row.Lower, -1) {
			cuts = append(cuts, bnb.Cut{Row: row, Local: true})
		}
	}
	return cuts
}

// earnings returns the right-hand side of the frontier cut. Exactly one variable
// of a frontier node is 1, so the earnings of its best class go into the constant.
// That leaves no term for the many tests that gain nothing.
func (f *frontier) earnings(regions []*region, node *bnb.Node, measure int) (terms []lp.Term, constant float64) {
	terms = make([]lp.Term, 0, len(regions)*(f.Features/2+f.Classes)+1)
	for _, r := range regions {
		byClass, ceiling := block(r.total, measure, f.Classes)
		base := greatest(byClass)
		constant += base
		add := func(v lp.Var, value float64) {
			if value != base && node.Upper[v] > 0 {
				terms = append(terms, v.Times(value-base))
			}
		}
		for k, value := range byClass {
			add(f.W(r.node, k), value)
		}
		switch {
		case !f.mayTest(r, node):
		case f.lastLevel(r.node):
			for feature, value := range r.stumps[measure*f.Features:][:f.Features] {
				if math.IsNaN(value) { // no feasible tree has this test, so any coefficient is valid
					value = base - (ceiling - base)
				}
				add(f.B(r.node, feature), value)
			}
		case ceiling > base:
			terms, constant = append(terms, f.Stop(r.node).Times(base-ceiling)), constant+ceiling-base
		}
	}
	return terms, constant
}
