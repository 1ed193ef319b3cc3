package rashomon_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/search"
	"github.com/flowtree/flowtree/tree"
)

// Brute force cannot rank trees beside a huge number. So these tests give it a problem in which
// that number is just large enough to decide, and expect the same list for any larger one.

// rulesWithin returns the rules and the shortfall of each tree within a margin, by brute force.
func rulesWithin(p *tree.Problem, margin float64) map[string]float64 {
	shortfalls, all := map[string]float64{}, oracle.Alternatives(p)
	for _, a := range all {
		if shortfall := all[0].Objective - a.Objective; shortfall <= margin {
			shortfalls[a.Rules] = shortfall
		}
	}
	return shortfalls
}

// compareHuge checks that the list of huge begins with the trees of large that are within the
// margin, in their order, however it is asked for. It returns their number.
func compareHuge(t *testing.T, seed uint64, large, huge *tree.Problem, margin float64) int {
	t.Helper()
	want := rulesWithin(large, margin)
	if len(want) == 0 {
		return 0
	}
	for _, r := range []search.Request{request(t, huge, 0, margin), request(t, huge, int64(len(want)), math.Inf(1)), request(t, huge, 0, math.Inf(1))} {
		trees, objectives, extent := list(t, huge, r, tree.Settings{})
		counted, err := search.Alternatives(t.Context(), huge, r, tree.Settings{})
		isWhole := r.Top == 0 && math.IsInf(r.Margin, 1)
		if err != nil || !extent.Complete || counted.Trees != extent.Trees || len(trees) < len(want) || len(trees) > len(want) && !isWhole {
			t.Fatalf("seed %d, top %d within %v: listed %+v, counted %+v, want %d (%v)", seed, r.Top, r.Margin, extent, counted, len(want), err)
		}
		seen, last := map[string]bool{}, 0.0
		for i, found := range trees {
			rules := oracle.Rules(huge, found)
			shortfall, wanted := want[rules]
			isTied := objectives[i] == objectives[0]
			if seen[rules] || wanted != (i < len(want)) || wanted && shortfall < last-1e-6 || isTied && (!wanted || shortfall > 1e-6) {
				t.Fatalf("seed %d, top %d within %v: tree %d is %s, which is %v short, after one that is %v short\n%s",
					seed, r.Top, r.Margin, i, oracle.Text(found), shortfall, last, oracle.Describe(huge))
			}
			seen[rules], last = true, shortfall
		}
	}
	return len(want)
}

func TestHugeRewardsKeepTheOrder(t *testing.T) {
	trees := 0
	for seed := range max(corpus.Seeds(18, 400), 12) {
		// The first rows are heavy, or have a class that is banned. Their weights have a common step or none.
		withHeavyRows := func(heavy float64) *tree.Problem {
			p, rng := table(seed, 14, 2+int(seed/12%2), tree.Errors, 1, 1, 2), rand.New(rand.NewPCG(seed, 3))
			p.Rewards = make([]float64, 2*len(p.Labels))
			for row, label := range p.Labels {
				p.Rewards[2*row+label] = float64(1 + rng.IntN(2))
				if weight := heavy * (1 + float64(seed/2%2)*rng.Float64()); row < 3 && seed%3 == 0 {
					p.Rewards[2*row+label] = weight
				} else if row < 3 {
					p.Labels[row], p.Rewards[2*row], p.Rewards[2*row+1] = 0, 0, -weight
				}
			}
			return p
		}
		large := withHeavyRows(1e4)
		// Where the best tree loses a heavy row that has no step, the light rows are beyond a float64.
		if best := request(t, large, 0, 0).Best; seed/2%2 == 0 || large.Ceiling()-best.Objective < 1e3 {
			trees += compareHuge(t, seed, large, withHeavyRows(1e18), 100)
		}
	}
	if trees < 100 {
		t.Errorf("only %d trees were compared", trees)
	}
}

func TestOutliersKeepTheOrder(t *testing.T) {
	trees := 0
	for seed := range max(corpus.Seeds(8, 300), 6) {
		withOutlier := func(outlier float64) *tree.Problem {
			p := table(seed, []int{20, 5}[seed/4%2], 3, tree.Squared, 1, 1, 1, 1)
			clear(p.X.Column(0))
			p.X.Set(0, 0)
			p.Loss, p.Targets = []tree.Loss{tree.Squared, tree.Poisson}[seed/2%2], slices.Concat([]float64{outlier}, p.Targets[1:])
			return p
		}
		for _, outlier := range []float64{1e9, 1e30} {
			trees += compareHuge(t, seed, withOutlier(3000), withOutlier(outlier), 200)
		}
	}
	if trees < 100 {
		t.Errorf("only %d trees were compared", trees)
	}
}
