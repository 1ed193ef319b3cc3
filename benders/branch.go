package benders

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// Branch implements [bnb.Brancher]. It splits on the whole choice of one frontier
// node: a child for each test, and one in which the node is a leaf. So the tree is
// fixed from the root down, and each child's frontier cut is tighter.
func (f *frontier) Branch(ctx context.Context, node *bnb.Node) (children []bnb.Child, err error) {
	err = f.survey(node.Lower, func(regions []*region) error {
		r := f.mostUrgent(regions, node)
		if r == nil {
			return nil
		}
		features, err := f.candidates(ctx, r, node)
		changes := make([]lp.BoundChange, 0, len(features)+1)
		for _, feature := range features {
			changes = append(changes, lp.BoundChange{Var: f.B(r.node, feature), Lower: 1, Upper: 1})
		}
		changes = append(changes, lp.BoundChange{Var: f.Stop(r.node), Lower: 1, Upper: 1})
		children = make([]bnb.Child, len(changes))
		for i := range children {
			children[i].Changes = changes[i : i+1]
		}
		return err
	})
	return children, err
}

// mostUrgent returns the frontier node to branch on, or nil if all tests are
// fixed. The bound falls only where the last level is reached, so it takes the
// deepest node above that level, and of those the one with the most to lose.
func (f *frontier) mostUrgent(regions []*region, node *bnb.Node) *region {
	var best *region
	var bestLevel int
	var bestLoss float64
	for _, r := range regions {
		if !f.mayTest(r, node) {
			continue
		}
		level := -1
		if !f.lastLevel(r.node) {
			level = math.Ilogb(float64(r.node))
		}
		byClass, ceiling := block(r.total, 0, f.Classes)
		if loss := ceiling - greatest(byClass); best == nil || level > bestLevel || level == bestLevel && loss > bestLoss {
			best, bestLevel, bestLoss = r, level, loss
		}
	}
	return best
}

// candidates returns the tests that r needs a child for, the promising ones first.
func (f *frontier) candidates(ctx context.Context, r *region, node *bnb.Node) ([]int, error) {
	if f.uses(dominance) && f.leafSuffices(r) {
		return nil, nil
	}
	if err := f.count(ctx, r); err != nil {
		return nil, err
	}
	var features []int
	for feature, upper := range f.Tests(node.Upper, r.node) {
		if upper > 0 && !math.IsNaN(r.stumps[feature]) {
			features = append(features, feature)
		}
	}
	if f.uses(dominance) && !f.namesSplits() {
		features = f.distinct(r, features)
	}
	slices.SortStableFunc(features, func(a, b int) int { return cmp.Compare(r.stumps[b], r.stumps[a]) })
	return features, nil
}

// leafSuffices reports whether no subtree can earn more at r than a leaf does,
// and no rule can ask for one.
func (f *frontier) leafSuffices(r *region) bool {
	byClass, ceiling := block(r.total, 0, f.Classes)
	forced := r.node == 1 && len(f.Problem.RootFeatures) > 0
	return !forced && !f.coupled() && ceiling-f.SplitCost() <= greatest(byClass)
}

// namesSplits reports whether a constraint may speak of a particular test or node.
func (f *frontier) namesSplits() bool {
	return f.Problem.Lazy != nil || slices.ContainsFunc(f.Problem.Constraints, func(c tree.Constraint) bool { return len(c.Splits) > 0 })
}

// distinct keeps the first of the features that divide r alike. Any tree with
// another of them has a twin with the same predictions, mirrored if need be. Rules
// on columns can tell the two apart, unless the features are of one column.
func (f *frontier) distinct(r *region, features []int) []int {
	p := f.Problem
	byColumn := p.MaxColumns > 0 || p.ColumnCosts != nil || len(p.Conflicts) > 0
	seen := make(map[uint64]int, len(features))
	return slices.DeleteFunc(features, func(feature int) bool {
		column := p.X.Column(feature)
		key := r.splitHash(column)
		if byColumn {
			key += uint64(p.Column(feature))
		}
		twin, found := seen[key]
		if !found {
			seen[key] = feature
		}
		return found && r.sameSplit(column, p.X.Column(twin)) && (!byColumn || p.Column(twin) == p.Column(feature))
	})
}
