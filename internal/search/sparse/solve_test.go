package sparse

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// mostFittedRows keeps the jobs with fitted leaves quick, whose penalties may be very small.
const mostFittedRows = 60

// randomJob draws columns with a few distinct values, and labels that depend on them in part.
func randomJob(seed uint64, rows, columns, features, levels int) run.Job {
	rng := rand.New(rand.NewPCG(seed, 11))
	sometimes := func() bool { return rng.IntN(4) == 0 }
	p := &tree.Problem{X: dataset.NewBits(rows, features), Labels: make([]int, rows), Classes: 2 + rng.IntN(3)/2*rng.IntN(3)}
	job := run.Job{Problem: p}
	for range columns {
		values, missing := make([]float64, rows), sometimes()
		for row := range values {
			values[row] = float64(rng.IntN(levels) - 2)
			p.Labels[row] += int(values[row]+2) / 3
			if missing && sometimes() {
				values[row] = math.NaN()
			}
		}
		job.Numeric = append(job.Numeric, values)
	}
	for row := range rows {
		level := rng.IntN(features + 1)
		for f := range features { // they are nested one way, the other way, or not at all
			if [3]bool{f < level, f >= level, rng.IntN(2) == 0}[seed%3] {
				p.X.Set(row, f)
			}
		}
		if sometimes() {
			p.Labels[row] = rng.IntN(p.Classes)
		}
		p.Labels[row] %= p.Classes
	}
	if sometimes() {
		p.Rewards = make([]float64, rows*p.Classes)
		unit := []float64{1, math.Pi / 3}[rng.IntN(2)]
		for row, label := range p.Labels {
			p.Rewards[row*p.Classes+label] = unit * float64(rng.IntN(4))
			p.Rewards[row*p.Classes] -= float64(label % 2)
		}
	}
	if sometimes() {
		p.MinLeaf = 2 + rng.IntN(5)
	}
	p.Depth = []int{tree.AnyDepth, tree.AnyDepth, 2, 3, 5}[rng.IntN(5)]
	p.Penalty = []float64{0.3, 0.5, 1, 1.5, 2, 3}[rng.IntN(6)]
	if rows <= mostFittedRows && sometimes() {
		job.Problem = oracle.WithLoss(seed, p, []tree.Loss{tree.Squared, tree.Poisson, tree.Brier, tree.Log}[rng.IntN(4)])
		job.Problem.Penalty = cmp.Or(job.Problem.Penalty, 0.25)
	}
	return job
}

// withTests returns the problem of a job with one more feature for each threshold.
func withTests(job run.Job, thresholds []run.Threshold) *tree.Problem {
	p, x := *job.Problem, job.Problem.X
	p.X = dataset.NewBits(x.Rows(), x.Features()+len(thresholds))
	for f := range x.Features() {
		copy(p.X.Column(f), x.Column(f))
	}
	for i, t := range thresholds {
		for row, value := range job.Numeric[t.Column] {
			if t.Right(value) {
				p.X.Set(row, x.Features()+i)
			}
		}
	}
	return &p
}

// optimum gives the oracle every test that a tree may make.
func optimum(t *testing.T, job run.Job) float64 {
	var thresholds []run.Threshold
	for column, values := range job.Numeric {
		for _, value := range slices.Compact(slices.Sorted(slices.Values(values))) {
			if !math.IsNaN(value) {
				thresholds = append(thresholds, run.Threshold{Column: column, Below: value, MissingRight: true})
			}
			if !math.IsNaN(value) && slices.ContainsFunc(values, math.IsNaN) {
				thresholds = append(thresholds, run.Threshold{Column: column, Below: value})
			}
		}
	}
	answer, finished := oracle.Recurse(withTests(job, thresholds), math.MaxInt32)
	if !finished {
		t.Fatal("the problem is too large for the oracle")
	}
	return answer.Objective
}

// solveAndJudge checks the claimed objective against the oracle's score of the tree.
func solveAndJudge(t *testing.T, ctx context.Context, job run.Job, settings tree.Settings) run.Result {
	t.Helper()
	r, err := run.Do(ctx, job, settings, Solve)
	if err != nil {
		t.Fatal(err)
	}
	if r.Tree == nil {
		return r
	}
	p := withTests(job, r.Thresholds)
	if objective, broken := oracle.Judge(p, r.Tree); broken != "" || !near(objective, r.Objective, r.Tolerance) {
		t.Fatalf("%s claims %v and scores %v, breaking %q\n%s", oracle.Text(r.Tree), r.Objective, objective, broken, oracle.Describe(p))
	}
	for _, at := range r.Thresholds {
		values := job.Numeric[at.Column]
		between := slices.ContainsFunc(values, func(x float64) bool { return at.Below < x && x < at.Above })
		if !at.IsMissing && (between || !slices.Contains(values, at.Below) || !slices.Contains(values, at.Above)) {
			t.Fatalf("%+v does not lie between neighbours of %v", at, values)
		}
	}
	return r
}

func near(a, b, tolerance float64) bool {
	return a == b || oracle.Near(a, b) || math.Abs(a-b) <= tolerance
}

func checkOptimum(t *testing.T, seed uint64, job run.Job) run.Result {
	t.Helper()
	r := solveAndJudge(t, context.Background(), job, tree.Settings{Threads: 1})
	if want := optimum(t, job); r.Status == tree.Limit || !near(r.Objective, want, r.Tolerance) {
		t.Fatalf("seed %d: %s with %v, want %v\n%v\n%s", seed, r.Status, r.Objective, want, job.Numeric, oracle.Describe(job.Problem))
	}
	return r
}

func TestAgainstPlainSearch(t *testing.T) {
	for seed := range corpus.Seeds(160, 2000) {
		columns := int(seed % 4)
		checkOptimum(t, seed, randomJob(seed, 5+int(seed%41), columns, []int{7, 3, 1, 0}[columns], []int{1, 10, 6, 3}[columns]))
	}
}

// With 0/1 features only, most of these jobs go through the bit table, and the longer ones get pairs.
func TestFeaturesAgainstPlainSearch(t *testing.T) {
	for seed := range corpus.Seeds(40, 1500) {
		job := randomJob(3*seed+2, 61+int(seed*37%300), 0, 4+int(seed%4), 1)
		job.Problem.Penalty *= float64(1+seed%2) / 2
		checkOptimum(t, seed, job)
	}
}

// Pairs are only chosen once a search has gone on for a while, which those of the oracle's size
// seldom do. So this test packs them itself, and compares their bound with the optimum.
func TestPairsBoundTheOptimum(t *testing.T) {
	tight := 0
	for seed := range corpus.Seeds(40, 300) {
		job := randomJob(seed, 61+int(seed%40), 2, 1, 5)
		job.Problem.Depth, job.Problem.MinLeaf = tree.AnyDepth, 0
		var bound float64
		_, err := run.Do(t.Context(), job, tree.Settings{}, func(r *run.Run, job run.Job) error {
			s := newSearch(r, job, newCosts(job.Problem), newAxes(r, job, nestedRuns(job.Problem.X)), r.Memory)
			w := s.newWorker()
			s.root = w.newRoot(s.axes)
			pairs := w.packPairs(s.root, w.packPairs(s.root, nil, effort{1, 4}), effort{8, 32})
			bound = s.costs.scale.Bound(s.unavoidable + totalWeight(pairs))
			return nil
		})
		best := optimum(t, job)
		if err != nil || bound < best && !oracle.Near(bound, best) {
			t.Fatalf("seed %d: the bound %v is below the optimum %v (%v)", seed, bound, best, err)
		}
		if bound < best+1 {
			tight++
		}
	}
	if tight == 0 {
		t.Error("the bound is never near the optimum")
	}
}

// withStageWork returns an engine that gives the stages of a job so much work. It stands in for
// the other engines too, and solves what is delegated to them over all thresholds.
func withStageWork(whole run.Job, work int64) run.Engine {
	return func(r *run.Run, job run.Job) error {
		job.Staged = job.Problem == whole.Problem
		return solveInStages(r, job, work)
	}
}

// Stages with next to no work find little themselves, so the tree has to come from a lesser depth.
func TestStagesKeepTheShallowOptimum(t *testing.T) {
	for seed := range corpus.Seeds(6, 30) {
		job := randomJob(seed, 40, 2, 0, 12)
		job.Problem.Depth = tree.AnyDepth
		shallow := job
		shallow.Problem = run.Shallower(job.Problem, assuredAtAnyDepth)
		job.Staged = true
		r, err := run.Do(t.Context(), job, tree.Settings{Threads: 1}, withStageWork(job, 1))
		if err != nil {
			t.Fatal(err)
		}
		objective, broken := oracle.Judge(withTests(job, r.Thresholds), r.Tree)
		if want := optimum(t, shallow); r.Status != tree.Optimal || broken != "" || objective < want && !near(objective, want, r.Tolerance) {
			t.Errorf("seed %d: %s with %v, but depth %d gives %v %s", seed, r.Status, objective, assuredAtAnyDepth, want, broken)
		}
	}
}

// The proof is hopeless here, so the share that is done is that of the stages' work.
func TestStagesReportProgress(t *testing.T) {
	const work = 2 * reportEvery
	job := randomJob(2, 400, 6, 0, 100)
	job.Problem.Depth, job.Problem.Penalty = tree.AnyDepth, 1
	r, err := run.Do(t.Context(), job, tree.Settings{Threads: 1}, func(r *run.Run, job run.Job) error {
		axes := newAxes(r, job, nil)
		s := newSearch(r, job, newCosts(job.Problem), axes, r.Memory)
		s.workLimit, s.workAfter, s.shallowDepth = work, 3*work, tree.AnyDepth
		s.solve(axes, incumbent{cost: s.costs.scale.Cost(r.Target()) + 1, rank: -1}, false)
		return nil
	})
	if err != nil || r.Done < 0.2 || r.Done > 0.3 || r.Remaining <= 0 {
		t.Errorf("after the first of four stages, %v is done and %v is left (%v)", r.Done, r.Remaining, err)
	}
}

// A stage with little work gives up, so the proof ranges over fewer thresholds.
func TestStages(t *testing.T) {
	chosen := 0
	for seed := range corpus.Seeds(8, 40) {
		job := randomJob(seed, 80, 2, 1, 14)
		best := solveAndJudge(t, t.Context(), job, tree.Settings{})
		job.Staged = true
		var results [2]run.Result
		for i := range results {
			shown := math.Inf(-1)
			settings := tree.Settings{Threads: 1 + 2*i, Progress: func(now tree.Result) { shown = max(shown, now.Objective) }}
			r, err := run.Do(t.Context(), job, settings, withStageWork(job, 5000<<(seed%6)))
			if err != nil {
				t.Fatal(err)
			}
			objective, broken := oracle.Judge(withTests(job, r.Thresholds), r.Tree)
			if r.Status != tree.Optimal || broken != "" || !oracle.Near(objective, r.Objective) || objective < shown-1e-9 ||
				r.Chosen == 0 && !oracle.Near(objective, best.Objective) {
				t.Fatalf("seed %d: %s with %v over %d tests, after %v; the optimum is %v %s", seed, r.Status, objective, r.Chosen, shown, best.Objective, broken)
			}
			results[i] = r
		}
		if !reflect.DeepEqual(results[0].Tree, results[1].Tree) || results[0].Chosen != results[1].Chosen {
			t.Fatalf("seed %d: the result depends on the threads", seed)
		}
		chosen += min(results[0].Chosen, 1)
	}
	if chosen == 0 {
		t.Error("no stage gave up")
	}
}

func TestRefusesWhatItCannotSolve(t *testing.T) {
	job := randomJob(1, 70, 2, 1, 5)
	job.Problem.MaxSplits = 2
	if _, err := run.Do(t.Context(), job, tree.Settings{}, Solve); Suits(job, tree.DefaultMemory) || !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("MaxSplits on several columns gives %v", err)
	}
}

func TestOneColumn(t *testing.T) {
	for seed := range corpus.Seeds(150, 2500) {
		job := randomJob(seed, 10+int(seed%50), 1, 0, 14)
		if p := job.Problem; seed%2 == 0 && !slices.ContainsFunc(job.Numeric[0], math.IsNaN) {
			p.MaxSplits, p.Penalty = 1+int(seed/2%7), p.Penalty*float64(seed%3)
		}
		for row := int(seed % 5); seed%4 == 1 && row < len(job.Numeric[0]); row += 7 {
			job.Numeric[0][row] = math.NaN()
		}
		if seed%8 == 1 { // the encoder makes such a feature
			job.Problem.X, job.Problem.Columns = withTests(job, []run.Threshold{{Below: math.Inf(1), MissingRight: true}}).X, nil
		}
		checkOptimum(t, seed, job)
	}
}

// These jobs take several turns, so that the threads and the passes come into play.
func largerJob(seed uint64) run.Job {
	job := randomJob(seed, 90, 3, 1, 7+int(seed%3)*3)
	if seed%3 == 2 {
		job = randomJob(seed, 300, 0, 12, 1)
	}
	job.Problem.Penalty = max(job.Problem.Penalty, 1)
	job.Problem.Depth = []int{tree.AnyDepth, 4}[seed%2]
	return job
}

func TestSameTree(t *testing.T) {
	for seed := range corpus.Seeds(3, 15) {
		job := largerJob(seed)
		want := solveAndJudge(t, context.Background(), job, tree.Settings{Threads: 1})
		for _, settings := range []tree.Settings{{Threads: 3}, {Threads: 2, Memory: 1 << 22}} {
			got := solveAndJudge(t, context.Background(), job, settings)
			if got.Status != tree.Optimal || !reflect.DeepEqual(got.Tree, want.Tree) || !slices.Equal(got.Thresholds, want.Thresholds) {
				t.Fatalf("seed %d: %+v gives\n%s, not\n%s", seed, settings, oracle.Text(got.Tree), oracle.Text(want.Tree))
			}
		}
	}
}

func TestCutoff(t *testing.T) {
	for seed := range uint64(30) {
		job := randomJob(seed, 30, 2, 1, 4)
		best := checkOptimum(t, seed, job)
		margin := 0.01*(1+math.Abs(best.Objective)) + best.Tolerance
		for cutoff, want := range map[float64]tree.Status{best.Objective - margin: tree.Optimal, best.Objective + margin: tree.Infeasible} {
			job.Cutoff = &cutoff
			if r := solveAndJudge(t, context.Background(), job, tree.Settings{}); r.Status != want {
				t.Errorf("seed %d: %s at the cutoff %v, with the optimum %v", seed, r.Status, cutoff, best.Objective)
			}
		}
	}
}

// The run is stopped from its own progress reports, so no clock decides when.
func TestStoppedRunsAreSound(t *testing.T) {
	stopped := 0
	for seed := range corpus.Seeds(3, 15) {
		job := largerJob(seed)
		best := solveAndJudge(t, context.Background(), job, tree.Settings{})
		ctx, cancel := context.WithCancel(context.Background())
		reports := 1 + seed%4
		r := solveAndJudge(t, ctx, job, tree.Settings{Progress: func(tree.Result) {
			reports--
			if reports == 0 {
				cancel()
			}
		}})
		cancel()
		if r.Bound < best.Objective && !near(r.Bound, best.Objective, best.Tolerance) {
			t.Errorf("seed %d: the bound %v is below the optimum %v", seed, r.Bound, best.Objective)
		}
		if r.Status == tree.Limit {
			stopped++
		}
	}
	if stopped == 0 {
		t.Error("no run was stopped")
	}
}

func TestTooLittleMemoryIsRefused(t *testing.T) {
	job := randomJob(1, 100_000, 8, 0, 1000)
	if _, err := run.Do(context.Background(), job, tree.Settings{Memory: 1 << 20}, Solve); !errors.Is(err, dataset.ErrLimit) {
		t.Errorf("got %v, want an error of a limit", err)
	}
}

func TestSuitsDeepTreesAndManyThresholds(t *testing.T) {
	const unnested, nested = 2, 3 // seeds
	for _, c := range []struct {
		seed    uint64
		loss    tree.Loss
		depth   int
		penalty float64 // a share of the rows, or of a single leaf's loss
		want    bool
	}{
		{unnested, tree.Errors, 5, 0.05, false},
		{unnested, tree.Errors, 6, 0.05, true},
		{unnested, tree.Errors, 6, 0.01, false},
		{unnested, tree.Errors, 7, 0.01, true},
		{unnested, tree.Brier, 8, 0.05, false},
		{unnested, tree.Brier, 9, 0.05, true},
		{unnested, tree.Brier, tree.AnyDepth, 0.001, true},
		{nested, tree.Errors, 6, 0.01, true},
		{nested, tree.Brier, 6, 0.05, true},
	} {
		drawn := randomJob(c.seed, 400, 0, 20, 1).Problem
		p := &tree.Problem{X: drawn.X, Labels: make([]int, 400), Classes: 2, Loss: c.loss, Depth: c.depth, Penalty: 400 * c.penalty}
		for row := range p.Labels {
			p.Labels[row] = row % 2
			if row%3 == 0 { // which makes a second axis
				p.X.Set(row, 19)
			}
		}
		if c.loss == tree.Brier {
			p.Penalty /= 2
		}
		if got := Suits(run.Job{Problem: p}, tree.DefaultMemory); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
