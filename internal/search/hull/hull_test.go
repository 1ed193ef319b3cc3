package hull_test

import (
	"context"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/internal/search"
	"github.com/flowtree/flowtree/tree"
)

var scores = []tree.Loss{tree.F1, tree.MCC}

func solve(t *testing.T, job run.Job, settings tree.Settings) search.Result {
	t.Helper()
	r, err := search.Solve(t.Context(), job, settings)
	if err != nil || r.Tolerance > 0 {
		t.Fatalf("%v, with tolerance %v\n%s", err, r.Tolerance, oracle.Describe(job.Problem))
	}
	return r
}

func TestAgainstBruteForce(t *testing.T) {
	for seed := range corpus.Seeds(400, 8000) {
		kinds := oracle.Additive
		if seed%8 < 2 {
			kinds |= oracle.MaxColumns | oracle.ColumnBudget
		}
		p := oracle.WithLoss(seed, oracle.Random(seed, kinds), scores[seed%2])
		answer := oracle.Solve(p)
		r := solve(t, run.Job{Problem: p}, tree.Settings{Threads: 1})
		if err := answer.Check(p, r.Result); err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, oracle.Describe(p))
		}
		if again := solve(t, run.Job{Problem: p}, tree.Settings{Threads: 3}); oracle.Text(again.Tree) != oracle.Text(r.Tree) {
			t.Fatalf("seed %d: the tree depends on the threads", seed)
		}
	}
}

// A few rows outweigh the others so far that the rates of a tree cannot tell all of those apart.
func TestWeightsFarApart(t *testing.T) {
	for seed := range corpus.Seeds(300, 6000) {
		p := oracle.WithLoss(seed, oracle.Size{Rows: 14, Features: 4, Depth: 2}.Random(seed, oracle.Plain), scores[seed%2])
		rng, ratio := rand.New(rand.NewPCG(seed, 1)), []float64{1e7, 1e11, 1e15, 1e18, 1e25}[seed%5]
		p.Weights = make([]float64, len(p.Labels))
		for row := range p.Weights {
			p.Weights[row] = rng.ExpFloat64()
			if rng.IntN(8) == 0 {
				p.Weights[row] *= ratio
			}
		}
		r, err := search.Solve(t.Context(), run.Job{Problem: p}, tree.Settings{})
		if best := oracle.Solve(p).Objective; err != nil || r.Status != tree.Optimal || best > r.Bound+1e-9 {
			t.Fatalf("seed %d: %s with %v to %v, want %v (%v)", seed, r.Status, r.Objective, r.Bound, best, err)
		}
	}
}

// Whenever the run is stopped, its bound is true.
func TestStopped(t *testing.T) {
	for seed := range corpus.Seeds(120, 2000) {
		p := oracle.WithLoss(seed, oracle.Random(seed, oracle.Additive), scores[seed%2])
		ctx, stop := context.WithCancel(t.Context())
		reports := int(seed / 2 % 6)
		r, err := search.Solve(ctx, run.Job{Problem: p}, tree.Settings{Progress: func(tree.Result) {
			reports--
			if reports < 0 {
				stop()
			}
		}})
		stop()
		if err == nil {
			err = oracle.Solve(p).CheckSound(p, r.Result)
		}
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, oracle.Describe(p))
		}
	}
}

// numericJob returns noisy labels over columns with so many values, and a problem with a feature
// for each of their thresholds.
func numericJob(seed uint64, rows, columns, values int) (run.Job, *tree.Problem) {
	rng := rand.New(rand.NewPCG(seed, 1))
	p := &tree.Problem{X: dataset.NewBits(rows, 0), Labels: make([]int, rows), Classes: 2 + int(seed%3/2), Positive: 1, Loss: scores[seed%2], Depth: 3}
	job, expanded := run.Job{Problem: p}, dataset.NewBits(rows, columns*values)
	for column := range columns {
		job.Numeric = append(job.Numeric, make([]float64, rows))
		for row := range rows {
			value := rng.IntN(values)
			job.Numeric[column][row] = float64(value) / 8
			for below := range value {
				expanded.Set(row, column*values+below)
			}
			if column == 0 {
				p.Labels[row] = (value + rng.IntN(2*values)) * p.Classes / (3 * values)
			}
		}
	}
	p.Penalty = []float64{0, 0.004, 0.02}[seed/2%3]
	whole := *p
	whole.X = expanded
	return job, &whole
}

func TestNumericColumns(t *testing.T) {
	for seed := range corpus.Seeds(18, 200) {
		job, whole := numericJob(seed, 60, 3, 25)
		got, want := solve(t, job, tree.Settings{}), solve(t, run.Job{Problem: whole}, tree.Settings{})
		if got.Status != tree.Optimal || !oracle.Near(got.Objective, want.Objective) {
			t.Fatalf("seed %d: %s with %v, want %v", seed, got.Status, got.Objective, want.Objective)
		}
	}
}

// frontOptimum is the best objective over the front of false positives and false negatives. It
// keeps, for each subproblem, number of splits and count of true positives, the fewest false ones.
func frontOptimum(p *tree.Problem) float64 {
	type point struct{ splits, hits int }
	var front func(rows []int, depth int) map[point]int
	front = func(rows []int, depth int) map[point]int {
		hits := 0
		for _, row := range rows {
			hits += p.Labels[row]
		}
		points := map[point]int{{0, hits}: len(rows) - hits}
		points[point{}] = 0
		for f := 0; f < p.X.Features() && depth > 0; f++ {
			left := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return p.X.At(row, f) })
			right := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return !p.X.At(row, f) })
			if len(left) == 0 || len(right) == 0 {
				continue
			}
			rights := front(right, depth-1)
			for a, falseA := range front(left, depth-1) {
				for b, falseB := range rights {
					both := point{a.splits + b.splits + 1, a.hits + b.hits}
					if least, ok := points[both]; !ok || falseA+falseB < least {
						points[both] = falseA + falseB
					}
				}
			}
		}
		return points
	}
	rows, positives := make([]int, len(p.Labels)), 0.0
	for row, label := range p.Labels {
		rows[row], positives = row, positives+float64(label)
	}
	best, all := math.Inf(-1), float64(len(rows))
	for at, wrong := range front(rows, p.Depth) {
		tp, called := float64(at.hits), float64(at.hits+wrong)
		score := 2 * tp / (called + positives)
		if p.Loss == tree.MCC {
			score = (all*tp - called*positives) / math.Sqrt(max(1, called*(all-called)*positives*(all-positives)))
		}
		best = max(best, score-1-p.Penalty*float64(at.splits))
	}
	return best
}

// These problems have many trees near the best, of many sizes.
func TestAgainstTheFront(t *testing.T) {
	for seed := range corpus.Seeds(16, 400) {
		const rows, features = 70, 5
		rng := rand.New(rand.NewPCG(seed, 2))
		p := &tree.Problem{X: dataset.NewBits(rows, features), Labels: make([]int, rows), Classes: 2, Positive: 1, Loss: scores[seed%2], Depth: 4}
		for row := range rows {
			p.Labels[row] = rng.IntN(3) / 2
			for f := range features {
				if rng.IntN(2) == 0 {
					p.X.Set(row, f)
				}
			}
		}
		p.Penalty = []float64{0, 0.002, 0.01, 0.025}[seed/2%4]
		if r, want := solve(t, run.Job{Problem: p}, tree.Settings{}), frontOptimum(p); r.Status != tree.Optimal || !oracle.Near(r.Objective, want) {
			t.Fatalf("seed %d: %s with %v, want %v", seed, r.Status, r.Objective, want)
		}
	}
}

func TestKnownOptima(t *testing.T) {
	dir := filepath.Join(corpus.Require(t), "binary")
	records, err := corpus.Records(filepath.Join(dir, "f1-optima.csv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, known := range records {
		p, err := corpus.Binary(filepath.Join(dir, known["dataset"]+".csv"))
		if err != nil {
			t.Fatal(err)
		}
		p.Loss, p.Positive, p.Depth = tree.F1, 1, known.Int("depth")
		if r := solve(t, run.Job{Problem: p}, tree.Settings{}); r.Status != tree.Optimal || !oracle.Near(1+r.Objective, known.Float("f1")) {
			t.Errorf("%v: %s with F1 %v", known, r.Status, 1+r.Objective)
		}
	}
}
