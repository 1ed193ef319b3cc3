package binary

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/search/kernel"
	"github.com/flowtree/flowtree/tree"
)

// weightedProblem has chains of thresholds, some of them reversed, and a weight for each row. The
// weights lie around so many whole numbers.
func weightedProblem(seed uint64, rows, features, kinds int) *tree.Problem {
	rng := rand.New(rand.NewPCG(seed, 9))
	p := &tree.Problem{X: dataset.NewBits(rows, features), Classes: 2 + int(seed%3/2), Depth: 3, MinLeaf: int(seed%5/4) * 30}
	p.Rewards = make([]float64, rows*p.Classes)
	for row := range rows {
		var value, sum int
		for f := range features {
			if f%4 == 0 {
				value = rng.IntN(9)
				sum += value * (f % 3)
			}
			if value > 2*(f%4) != (f%7 == 1) {
				p.X.Set(row, f)
			}
		}
		label := (sum/9 + rng.IntN(4)/3) % p.Classes
		p.Labels = append(p.Labels, label)
		p.Rewards[row*p.Classes+label] = float64(1+rng.IntN(kinds)) + 1e-4*rng.Float64()
	}
	return p
}

// countedRoot returns a worker, and the frame of all rows at depth 3 with its exact sums.
func countedRoot(t *testing.T, p *tree.Problem, level kernel.Level, tallyLanes int64) (*worker[float64], *frame[float64]) {
	d := newData(t.Context(), p, level)
	s := &search[float64]{data: d, ops: level.Wide(), addLoaded: addWide, threads: 1, tallyLanes: tallyLanes}
	w, f := s.newWorker(), &frame[float64]{task: task{depth: 3, budget: noBudget}}
	d.descend(&f.node, &d.source, d.members, false)
	w.sumUpFrame(f, 3, false)
	return w, f
}

// Neither a rounded cost nor the similarity bound from it is above an exact cost.
func TestRoundedCostsAreLowerBounds(t *testing.T) {
	withRuns := map[bool]int{}
	for seed := range corpus.Seeds(24, 120) {
		p := weightedProblem(seed, 1200, 36, []int{2, 1000}[seed%2])
		w, f := countedRoot(t, p, kernel.Level(seed/2)%(kernel.Best()+1), maxTallyLanes)
		s, n := &f.screen, &f.node
		withRuns[s.data.amounts == nil]++
		w.search.pass.exactDepth = unlimited
		w.open(f, false)
		var exact [][2]shallowCosts
		for g := range n.features {
			c, _ := w.childCosts(&f.tally, n, g, false)
			exact = append(exact, c.costs)
			rounded, _ := w.narrowWorker(s).childCosts(&s.tally, n, g, false)
			for side, costs := range rounded.costs {
				if short := c.costs[side][3] - costs[3]; short < 0 || short > int64(len(n.ids))*s.data.perLoss {
					t.Fatalf("seed %d: the cost %d is rounded to %d", seed, c.costs[side][3], costs[3])
				}
			}
			s.copyStakes(&w.part, rounded.part)
			w.boundSiblings(f, g, rounded.partSide, &s.stakes, &w.part, 0, [2]int64{rounded.costs[0][3], rounded.costs[1][3]})
		}
		for g, costs := range exact {
			if f.bounds(0, 0)[g] > costs[0][3] || f.bounds(0, 1)[g] > costs[1][3] {
				t.Fatalf("seed %d: a bound of feature %d is above its cost", seed, g)
			}
		}
	}
	if len(withRuns) < 2 {
		t.Errorf("the screens with runs and without: %v", withRuns)
	}
}

func TestScreenedRunsAgainstPlainSearch(t *testing.T) {
	for seed := range corpus.Seeds(2, 8) {
		checkOptimum(t, seed, weightedProblem(2*seed, 700, 28, 1))
	}
}

// The ring has from one side to sixteen, and is used for a second node without being told.
func TestRecentSidesEqualAFreshCount(t *testing.T) {
	for seed := range corpus.Seeds(24, 120) {
		p := weightedProblem(seed, 500, 40, 1000)
		if seed%4 == 3 {
			p = oracle.WithLoss(seed, p, tree.Squared)
		}
		w, f := countedRoot(t, p, kernel.Level(seed)%(kernel.Best()+1), []int64{maxTallyLanes, 12000}[seed%2])
		n, fresh := &f.node, tally[float64]{skipsBases: true}
		for range 2 {
			for g := range n.features {
				c := w.countSide(&f.tally, n, g)
				w.count(&fresh, n, w.rows.side(n, g, c.side), 0, f.tally.Blocks)
				if !slices.Equal(c.tally.sums, fresh.sums) {
					t.Fatalf("seed %d: the sums of feature %d differ", seed, g)
				}
			}
			parent := *n
			*n = node{}
			w.data.descend(n, &parent, w.rows.side(&parent, 0, 1), false)
			w.sumUpFrame(f, 3, false)
		}
	}
}
