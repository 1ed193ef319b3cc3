package search_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/internal/search/binary"
	"github.com/flowtree/flowtree/internal/search/numeric"
	"github.com/flowtree/flowtree/internal/search/sparse"
	"github.com/flowtree/flowtree/tree"
)

// This file compares the engines with each other, on problems that are too large for any oracle.
// Some of their bounds come into play only after a search has gone on for a while.

// noisyColumns returns columns of whole numbers below levels, some with missing values, and labels
// that depend on them in part.
func noisyColumns(rng *rand.Rand, rows, count, levels, classes int) (columns [][]float64, labels []int) {
	labels = make([]int, rows)
	for range count {
		column, missing, band := make([]float64, rows), []float64{0, 0, 0.1}[rng.IntN(3)], 1+levels/3+rng.IntN(levels)
		for row := range column {
			level := rng.IntN(levels)
			column[row], labels[row] = float64(level), labels[row]+level/band
			if rng.Float64() < missing {
				column[row] = math.NaN()
			}
		}
		columns = append(columns, column)
	}
	noise := 0.1 + 0.5*rng.Float64()
	for row := range labels {
		if rng.Float64() < noise {
			labels[row] = rng.IntN(classes)
		}
		labels[row] %= classes
	}
	return columns, labels
}

// everyThreshold returns a feature for each way to split such columns.
func everyThreshold(columns [][]float64, levels int) *dataset.Bits {
	x := dataset.NewBits(len(columns[0]), 2*levels*len(columns))
	for c, column := range columns {
		for row, value := range column {
			for level := range levels {
				if value > float64(level) {
					x.Set(row, 2*c*levels+level)
				}
				if !(value <= float64(level)) {
					x.Set(row, (2*c+1)*levels+level)
				}
			}
		}
	}
	return x
}

// pricedJobs returns one problem with a price on splits, over numeric columns and over features.
func pricedJobs(seed uint64) (sorted, expanded run.Job) {
	rng := rand.New(rand.NewPCG(seed, 20))
	shape := []struct{ rows, columns, levels, depth int }{
		{300, 3, 7, 4}, {150, 2, 20, 4}, {400, 5, 3, 5}, {500, 9, 2, 6}, {200, 3, 5, 6}, {500, 2, 8, 8}, {250, 4, 3, 10},
	}[seed%7]
	p := &tree.Problem{Classes: 2 + rng.IntN(3)/2*rng.IntN(3), Depth: shape.depth, Penalty: []float64{0.5, 1, 1.5, 2, 3, 5}[rng.IntN(6)]}
	sorted.Numeric, p.Labels = noisyColumns(rng, shape.rows, shape.columns, shape.levels, p.Classes)
	p.X = everyThreshold(sorted.Numeric, shape.levels)
	if rng.IntN(4) == 0 {
		p.MinLeaf = 2 + rng.IntN(20)
	}
	switch rng.IntN(6) {
	case 0, 1:
		p.Rewards = make([]float64, shape.rows*p.Classes)
		jitter := float64(rng.IntN(2))
		for row, label := range p.Labels {
			p.Rewards[row*p.Classes+label] = float64(rng.IntN(4)) + jitter*rng.Float64()
			p.Rewards[row*p.Classes] -= float64(label % 2)
		}
	case 2:
		p = oracle.WithLoss(seed, p, []tree.Loss{tree.Squared, tree.Poisson, tree.Brier, tree.Log}[rng.IntN(4)])
		leaf, _ := p.Score(tree.Leaf(0))
		p.Penalty = max(leaf.Loss, 1) / float64(50+rng.IntN(200))
	}
	expanded.Problem, sorted.Problem = p, new(*p)
	sorted.Problem.X = dataset.NewBits(shape.rows, 0)
	return sorted, expanded
}

func TestEnginesAgreeOnLargerProblems(t *testing.T) {
	for seed := range corpus.Seeds(21, 700) {
		sorted, expanded := pricedJobs(seed)
		want, err := solveBy(t, binary.Solve, expanded)
		if err != nil || want.Status != tree.Optimal {
			t.Fatalf("seed %d: %s (%v)", seed, want.Status, err)
		}
		for name, c := range map[string]struct {
			engine run.Engine
			job    run.Job
		}{
			"numeric":            {numeric.Solve, sorted},
			"sparse":             {sparse.Solve, sorted},
			"sparse on features": {sparse.Solve, expanded},
		} {
			got, err := solveBy(t, c.engine, c.job)
			agrees := oracle.Near(got.Objective, want.Objective) || math.Abs(got.Objective-want.Objective) <= got.Tolerance+want.Tolerance
			if err != nil || got.Status != tree.Optimal || !agrees {
				t.Errorf("seed %d: %s is %s with %v, and binary has %v (%v)", seed, name, got.Status, got.Objective, want.Objective, err)
			}
		}
	}
}
