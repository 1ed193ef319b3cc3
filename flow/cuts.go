package flow

import (
	"cmp"
	"context"
	"slices"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
)

// leafCuts separates cuts (4). A leaf c has one class, so of a set H of rows with
// distinct classes at most one flows from c to the sink, and none does unless the
// test at its parent n sends one of them to c:
//
//	Σ_{i in H} z^i_{c,t} ≤ Σ b_nf over the features f that send a row of H to c
//
// The paper's right side, 1 − b_nf for one f that sends all of H the other way,
// is never smaller. Its left side is the flow into c, which is the same where c
// is at full depth; with the flow to the sink the cut holds at every node.
type leafCuts struct{ *network }

const (
	leastViolation = 0.02 // of a cut that is worth its row
	tiny           = 1e-6 // a value below it counts as 0
)

// member is a row of H: a group, with one of its classes.
type member struct {
	group int
	z     lp.Var
	flow  float64
}

func (s leafCuts) Separate(ctx context.Context, node *bnb.Node) ([]bnb.Cut, error) {
	if node.Round > 0 { // further rounds cost more pivots than they save
		return nil, nil
	}
	var cuts []bnb.Cut
	for c := 2; c <= s.Nodes; c++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, set := range s.violatedSets(node.Values, c) {
			cuts = append(cuts, bnb.Cut{Row: s.cut(c, set)})
		}
	}
	return cuts, nil
}

// violatedSets tries each feature f in use at the parent of c. Of the rows that
// f sends the other way, it takes the one of each class with the most flow, which
// finds a violated cut of the paper's form if there is one.
func (s leafCuts) violatedSets(values []float64, c int) (sets [][]member) {
	tests := s.Tests(values, c/2)
	var support []int
	for f, b := range tests {
		if b > tiny {
			support = append(support, f)
		}
	}
	if len(support) < 2 {
		return nil
	}
	ranked := s.rank(values, c)
	for _, f := range support {
		var set []member
		excess := 0.0
		for _, members := range ranked {
			if i := slices.IndexFunc(members, func(m member) bool { return !s.sends(f, m, c) }); i >= 0 {
				set, excess = append(set, members[i]), excess+members[i].flow
			}
		}
		for _, other := range support {
			if s.sendsAny(other, set, c) {
				excess -= tests[other]
			}
		}
		if excess > leastViolation && !slices.ContainsFunc(sets, func(old []member) bool { return slices.Equal(old, set) }) {
			sets = append(sets, set)
		}
	}
	return sets
}

// rank lists, by class, the flows from c to the sink, greatest first.
func (s leafCuts) rank(values []float64, c int) [][]member {
	ranked := make([][]member, s.Classes)
	for g := range s.sinks {
		for slot, k := range s.sinks[g].classes {
			if z := s.sinks[g].at(c, slot); values[z] > tiny {
				ranked[k] = append(ranked[k], member{g, z, values[z]})
			}
		}
	}
	for _, members := range ranked {
		slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(b.flow, a.flow) })
	}
	return ranked
}

func (s leafCuts) sends(feature int, m member, c int) bool {
	return s.Groups[m.group].Has(feature) == (c%2 == 1)
}

func (s leafCuts) sendsAny(feature int, set []member, c int) bool {
	return slices.ContainsFunc(set, func(m member) bool { return s.sends(feature, m, c) })
}

func (s leafCuts) cut(c int, set []member) lp.Row {
	var terms []lp.Term
	for _, m := range set {
		terms = append(terms, m.z.Times(1))
	}
	for f := range s.Features {
		if s.sendsAny(f, set, c) {
			terms = append(terms, s.B(c/2, f).Times(-1))
		}
	}
	return lp.AtMost(terms, 0)
}
