package binary

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"runtime"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/internal/search/kernel"
	"github.com/flowtree/flowtree/tree"
)

func solve(ctx context.Context, p *tree.Problem, settings tree.Settings, level kernel.Level) (tree.Result, error) {
	result, err := run.Do(ctx, run.Job{Problem: p}, settings, func(r *run.Run, job run.Job) error { return solveAt(r, job, level) })
	return result.Result, err
}

// solveAndScore checks the claimed objective against the tree's predictions.
func solveAndScore(t testing.TB, p *tree.Problem, settings tree.Settings, level kernel.Level) tree.Result {
	t.Helper()
	r, err := solve(context.Background(), p, settings, level)
	if err != nil {
		t.Fatal(err)
	}
	if r.Tree != nil {
		score, err := p.Score(r.Tree)
		if err != nil || !score.Feasible() || !oracle.Near(score.Objective, r.Objective) {
			t.Fatalf("%s claims %v and scores %v, breaking %v (%v)\n%s", oracle.Text(r.Tree), r.Objective, score.Objective, score.Broken, err, oracle.Describe(p))
		}
	}
	return r
}

func TestAgainstBruteForce(t *testing.T) {
	for seed := range corpus.Seeds(500, 3000) {
		p := oracle.Random(seed, []oracle.Kinds{oracle.Plain, oracle.Additive, oracle.Additive}[seed%3])
		r := solveAndScore(t, p, tree.Settings{Threads: 1 + int(seed%2)}, kernel.Level(seed/6)%(kernel.Best()+1))
		r, err := p.Certify(r)
		if err == nil {
			err = oracle.Check(p, r)
		}
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, oracle.Describe(p))
		}
	}
}

// mediumProblem is too large to list its trees. Its features come in chains of
// thresholds, so that the bounds between siblings have work to do.
func mediumProblem(seed uint64) *tree.Problem {
	rng := rand.New(rand.NewPCG(seed, 7))
	rows, features := 20+rng.IntN(45), 5+rng.IntN(8)
	p := &tree.Problem{X: dataset.NewBits(rows, features), Labels: make([]int, rows), Classes: 2 + rng.IntN(4)/2*rng.IntN(3), Depth: 3 + rng.IntN(4)}
	values := make([]int, rows)
	for f := range features {
		threshold := 1 + rng.IntN(9)
		for i := range rows {
			if f%3 == 0 {
				values[i] = rng.IntN(10)
			}
			if values[i] >= threshold {
				p.X.Set(i, f)
			}
		}
	}
	for i := range p.Labels {
		p.Labels[i] = rng.IntN(p.Classes)
	}
	sometimes := func() bool { return rng.IntN(4) == 0 }
	p.Lambda = []float64{0, 0, 0.1, 0.5, 0.6}[rng.IntN(5)]
	if sometimes() {
		p.Rewards = make([]float64, rows*p.Classes)
		scale := []float64{1, 1e5, math.Pi}[rng.IntN(3)]
		levels := []int{2, 1000}[rng.IntN(2)]
		for i, label := range p.Labels {
			p.Rewards[i*p.Classes+label] = 1 + scale*float64(rng.IntN(levels))
			p.Rewards[i*p.Classes] -= float64(label % 2)
		}
	}
	if sometimes() {
		p.MaxSplits = 3 + rng.IntN(9)
	}
	if sometimes() {
		p.MinLeaf = 2 + rng.IntN(4)
	}
	if sometimes() {
		p.Conflicts = [][2]int{{0, 1 + rng.IntN(features-1)}, {rng.IntN(3), 4}}
	}
	return p
}

func plainOptimum(p *tree.Problem) float64 {
	answer, finished := oracle.Recurse(p, math.MaxInt32)
	if !finished {
		return math.NaN()
	}
	return answer.Objective
}

// variants are ways to run that must all give one tree. One byte of memory leaves
// a tiny cache, strips of one block and no bounds from donors.
var variants = []tree.Settings{{Threads: 3}, {Threads: 1, Memory: 1}, {Threads: 8, Memory: 1 << 17}}

func checkSameTree(t *testing.T, p *tree.Problem, want tree.Result) {
	t.Helper()
	for i, settings := range variants {
		level := kernel.Level(i) % (kernel.Best() + 1)
		if got := solveAndScore(t, p, settings, level); !reflect.DeepEqual(got.Tree, want.Tree) {
			t.Fatalf("%v with %+v gives\n%s, not\n%s", level, settings, oracle.Text(got.Tree), oracle.Text(want.Tree))
		}
	}
}

// checkOptimum compares the search with the plain recursion, and its variants with each other.
func checkOptimum(t *testing.T, seed uint64, p *tree.Problem) tree.Result {
	t.Helper()
	r, want := solveAndScore(t, p, tree.Settings{Threads: 1}, kernel.Best()), plainOptimum(p)
	status := tree.Optimal
	if math.IsInf(want, -1) {
		status = tree.Infeasible
	}
	if r.Status != status || !oracle.Near(r.Objective, want) {
		t.Fatalf("seed %d: %s with %v, want %v", seed, r.Status, r.Objective, want)
	}
	checkSameTree(t, p, r)
	return r
}

func TestAgainstPlainSearch(t *testing.T) {
	for seed := range corpus.Seeds(150, 1000) {
		checkOptimum(t, seed, mediumProblem(seed))
	}
}

// With a penalty, the search drops the limits that it finds idle.
func TestPenaltiesAtGreatDepth(t *testing.T) {
	for seed := range corpus.Seeds(150, 1000) {
		p := mediumProblem(seed)
		p.Depth = []int{tree.AnyDepth, tree.AnyDepth, 4, 5, 7}[seed%5]
		p.Lambda, p.Penalty = 0, []float64{0.2, 0.5, 1, 1.5, 2, 3, 0.9}[seed%7]
		if p.MaxSplits > 0 && seed%3 == 0 {
			p.Penalty = 0
		}
		if seed%11 == 0 {
			p.RootFeatures = []int{1, 4}
		}
		r := checkOptimum(t, seed, p)
		if again := solveAndScore(t, p, tree.Settings{Start: r.Tree}, kernel.Best()); !reflect.DeepEqual(again.Tree, r.Tree) {
			t.Fatalf("seed %d: the tree depends on the start", seed)
		}
	}
}

// Repeating each row multiplies the optimum, and takes sums past 16 bits. Features
// that tell the copies apart keep the rows from being merged, and cannot help.
func TestManyRows(t *testing.T) {
	const copies, extra = 2048, 11
	for seed := range corpus.Seeds(4, 8) {
		small := mediumProblem(seed)
		*small = tree.Problem{X: small.X, Labels: small.Labels, Classes: small.Classes, Depth: 3}
		rows, features := len(small.Labels), small.X.Features()
		large := &tree.Problem{X: dataset.NewBits(rows*copies, features+extra*int(seed%2)), Classes: small.Classes, Depth: 3}
		for i := range rows * copies {
			large.Labels = append(large.Labels, small.Labels[i%rows])
			for f := range large.X.Features() {
				if f < features && small.X.At(i%rows, f) || f >= features && i/rows>>(f-features)&1 != 0 {
					large.X.Set(i, f)
				}
			}
		}
		r := solveAndScore(t, large, tree.Settings{Threads: 1}, kernel.Best())
		if want := copies * plainOptimum(small); r.Objective != want {
			t.Fatalf("seed %d: objective %v, want %v", seed, r.Objective, want)
		}
		checkSameTree(t, large, r)
	}
}

func loadBinary(t testing.TB, name string, depth int) *tree.Problem {
	p, err := corpus.Binary(filepath.Join(corpus.Require(t), "binary", name+".csv"))
	if err != nil {
		t.Fatal(err)
	}
	p.Depth = depth
	return p
}

func TestKnownOptima(t *testing.T) {
	records, err := corpus.Records(filepath.Join(corpus.Require(t), "binary", "optima.csv"))
	if err != nil {
		t.Fatal(err)
	}
	longest := 4.0 // of STreeD's seconds
	if testing.Short() {
		longest = 0.1
	}
	for _, record := range records {
		if slow := record["streed_seconds"] == ">40" || record.Float("streed_seconds") > longest; slow && !corpus.Full() {
			continue
		}
		p := loadBinary(t, record["dataset"], record.Int("depth"))
		p.MaxSplits, p.MinLeaf = record.Int("max_splits"), record.Int("min_leaf")
		r := solveAndScore(t, p, tree.Settings{}, kernel.Best())
		want := record.Int("errors")
		if record["dataset"] == "heart-cleveland" && p.Depth == 4 && p.MinLeaf == 15 {
			want = 33 // the list has STreeD's 34, which the rescored tree refutes
		}
		if errors := len(p.Labels) - int(r.Objective); r.Status != tree.Optimal || errors != want {
			t.Errorf("%v: %s with %d errors", record, r.Status, errors)
		}
	}
}

func TestSameTreeOnRealData(t *testing.T) {
	for name, depth := range map[string]int{"tic-tac-toe": 4, "hepatitis": 5, "soybean": 4, "audiology": 3, "segment": 6} {
		p := loadBinary(t, name, depth)
		checkSameTree(t, p, solveAndScore(t, p, tree.Settings{Threads: 1}, kernel.Best()))
	}
}

// The run is stopped from its own progress reports, so no clock decides when.
func TestStoppedRunsAreSound(t *testing.T) {
	goroutines, stopped := runtime.NumGoroutine(), 0
	for seed := range corpus.Seeds(100, 600) {
		p := mediumProblem(seed)
		if seed%4 == 3 {
			p = oracle.WithLoss(seed, p, []tree.Loss{tree.Brier, tree.Log}[seed/4%2])
		}
		optimum := plainOptimum(p)
		check := func(r tree.Result) {
			if r.Bound < optimum && !oracle.Near(r.Bound, optimum) {
				t.Errorf("seed %d: bound %v is below the optimum %v", seed, r.Bound, optimum)
			}
			if score, err := p.Score(r.Tree); r.Tree != nil && (err != nil || !score.Feasible() || !oracle.Near(score.Objective, r.Objective)) {
				t.Errorf("seed %d: %v is claimed for a tree with %v, breaking %v (%v)", seed, r.Objective, score.Objective, score.Broken, err)
			}
		}
		ctx, cancel := context.WithCancel(context.Background())
		reports := seed % 5
		r, err := solve(ctx, p, tree.Settings{Threads: 1 + int(seed%3), Progress: func(r tree.Result) {
			check(r)
			if reports--; reports == 0 {
				cancel()
			}
		}}, kernel.Best())
		cancel()
		if check(r); err != nil || r.Status == tree.Optimal && !oracle.Near(r.Objective, optimum) {
			t.Fatalf("seed %d: %s with %v, optimum %v (%v)", seed, r.Status, r.Objective, optimum, err)
		}
		if r.Status == tree.Limit {
			stopped++
		}
	}
	if stopped == 0 {
		t.Error("no run was stopped")
	}
	if left := corpus.GoroutinesLeft(goroutines); left > 0 {
		t.Errorf("%d goroutines are left", left)
	}
}

func TestSearchAllocatesLittle(t *testing.T) {
	p := loadBinary(t, "tic-tac-toe", 5)
	var r tree.Result
	allocations := testing.AllocsPerRun(1, func() { r, _ = solve(context.Background(), p, tree.Settings{Threads: 1}, kernel.Best()) })
	if allocations > float64(r.Subproblems)/4 {
		t.Errorf("%v allocations for %d subproblems", allocations, r.Subproblems)
	}
}

func BenchmarkSolve(b *testing.B) {
	for depth, names := range [][]string{
		4: {"anneal", "audiology", "diabetes", "german-credit", "hepatitis", "hypothyroid", "kr-vs-kp", "tic-tac-toe", "vehicle", "yeast"},
		5: {"anneal", "heart-cleveland", "kr-vs-kp", "soybean", "tic-tac-toe", "vote", "yeast"},
	} {
		for _, name := range names {
			b.Run(fmt.Sprintf("%s/%d", name, depth), func(b *testing.B) {
				p := loadBinary(b, name, depth)
				var r tree.Result
				for b.Loop() {
					r, _ = solve(context.Background(), p, tree.Settings{Threads: 1}, kernel.Best())
				}
				b.ReportMetric(float64(r.Subproblems), "subproblems")
			})
		}
	}
}

// So many features make all threads share the count at the root.
func TestWideRoots(t *testing.T) {
	for seed := range corpus.Seeds(6, 12) {
		kinds := []oracle.Kinds{oracle.Plain, oracle.Additive &^ oracle.Rewards}[seed%2]
		p := oracle.Shape{Rows: 1500, Features: 1300, Classes: 2 + int(seed%3/2), Depth: 2}.Medium(seed, kinds)
		want := solveAndScore(t, p, tree.Settings{Threads: 1}, kernel.Best())
		for _, settings := range []tree.Settings{{Threads: 3}, {Threads: 64, Memory: 1 << 24}} {
			if got := solveAndScore(t, p, settings, kernel.Best()); !reflect.DeepEqual(got.Tree, want.Tree) {
				t.Errorf("seed %d: %+v gives %s, not %s", seed, settings, oracle.Text(got.Tree), oracle.Text(want.Tree))
			}
		}
	}
}

// A least leaf size voids the bounds between siblings. It takes many deep trees on
// few rows for that to show.
func TestLeastLeafSizeInDeepTrees(t *testing.T) {
	for seed := range corpus.Seeds(200, 1000) {
		p := oracle.Shape{Rows: 60 + int(seed%60), Features: 9, Classes: 2 + int(seed%2), Depth: 4 + int(seed%4/3)}.Medium(seed, oracle.MinLeaf)
		p.Lambda, p.MinLeaf = 0, 3+int(seed%5)
		r := solveAndScore(t, p, tree.Settings{Threads: 1}, kernel.Best())
		if want := plainOptimum(p); !oracle.Near(r.Objective, want) {
			t.Fatalf("seed %d: objective %v, want %v", seed, r.Objective, want)
		}
	}
}
