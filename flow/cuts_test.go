package flow

import (
	"math"
	"testing"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// eachSet visits every set of at most one member for each class from class on.
func (s leafCuts) eachSet(c, class int, set []member, visit func([]member)) {
	if class == s.Classes {
		visit(set)
		return
	}
	s.eachSet(c, class+1, set, visit)
	for g := range s.sinks {
		for slot, k := range s.sinks[g].classes {
			if k == class {
				s.eachSet(c, class+1, append(set, member{group: g, z: s.sinks[g].at(c, slot)}), visit)
			}
		}
	}
}

// paperCut returns cut (4) as published, Σ_H z_{n,c} ≤ 1 − b_nf, if f sends all
// of the set away from c.
func (s leafCuts) paperCut(c, f int, set []member) (lp.Row, bool) {
	terms := []lp.Term{s.B(c/2, f).Times(1)}
	for _, m := range set {
		terms = append(terms, s.inflow(m.group, c).Times(1))
	}
	return lp.AtMost(terms, 1), !s.sendsAny(f, set, c)
}

func TestCutsHoldForEveryTree(t *testing.T) {
	checked := 0
	for seed := range uint64(40) {
		p := oracle.Size{Rows: 7, Features: 4, Depth: 3, Trees: 400}.Random(seed, oracle.Plain)
		use := treemip.Paper
		if seed%2 == 1 {
			use, p = treemip.Solving, oracle.Size{Rows: 5, Features: 4, Depth: 3, Trees: 400}.Random(seed, oracle.Rewards)
		}
		net, err := newNetwork(t.Context(), p, use, 0, Options{})
		if err != nil {
			t.Fatal(err)
		}
		s := leafCuts{net}
		var cuts []lp.Row
		for c := 2; c <= net.Nodes; c++ {
			s.eachSet(c, 0, nil, func(set []member) {
				cuts = append(cuts, s.cut(c, set))
				for f := 0; f < net.Features && use == treemip.Paper && c > net.Inner; f++ {
					if cut, ok := s.paperCut(c, f, set); ok {
						cuts = append(cuts, cut)
					}
				}
			})
		}
		oracle.Each(p, func(each *tree.Tree) {
			values := net.Values(each)
			for _, cut := range cuts {
				if checked++; cut.Activity(values) > cut.Upper {
					t.Fatalf("seed %d: %s violates %+v", seed, oracle.Text(each), cut)
				}
			}
		})
	}
	if checked < 100_000 {
		t.Errorf("only %d pairs of a cut and a tree", checked)
	}
}

// On exclusive-or at depth 1 the plain relaxation gets three rows right, by halves.
// The best tree gets two.
func TestCutsCloseTheGapOfExclusiveOr(t *testing.T) {
	p := &tree.Problem{X: dataset.NewBits(4, 2), Labels: []int{0, 1, 1, 0}, Classes: 2, Depth: 1}
	p.X.Set(1, 0)
	p.X.Set(2, 1)
	p.X.Set(3, 0)
	p.X.Set(3, 1)
	net, err := newNetwork(t.Context(), p, treemip.Paper, 0, Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := leafCuts{net}
	var bounds []float64
	sides := map[int]bool{}
	for range 20 {
		point, err := lp.Solve(t.Context(), &net.MIP.Model)
		if err != nil {
			t.Fatal(err)
		}
		bounds = append(bounds, point.Objective)
		for c := 2; c <= 3; c++ {
			s.eachSet(c, 0, nil, func(set []member) {
				for f := range 2 {
					if cut, ok := s.paperCut(c, f, set); ok && cut.Activity(point.Values) > 1+leastViolation {
						sides[c] = true
						if len(s.violatedSets(point.Values, c)) == 0 {
							t.Errorf("the separator misses %+v", cut)
						}
					}
				}
			})
		}
		cuts, err := s.Separate(t.Context(), &bnb.Node{Values: point.Values})
		if err != nil {
			t.Fatal(err)
		}
		if len(cuts) == 0 {
			break
		}
		for _, cut := range cuts {
			net.MIP.AddRow(cut.Row)
		}
	}
	if math.Abs(bounds[0]-3) > 1e-7 || math.Abs(bounds[len(bounds)-1]-2) > 1e-7 || !sides[2] || !sides[3] {
		t.Errorf("bounds %v, with the paper's cuts violated at nodes %v; want 3 down to 2, and both leaves", bounds, sides)
	}
}
