package flowtree_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/dataset"
)

func TestTuneIsFitAndEvaluateOnEachPart(t *testing.T) {
	table := noisyTable(160, 3)
	train, validation, test := dataset.Split(160, 5)
	tune := flowtree.TuneOptions{Depths: []int{2, 1, flowtree.SingleLeaf}, Lambdas: []float64{0.8, 0}, Seed: 5}
	for _, balanced := range []bool{false, true} {
		on := func(trial flowtree.Trial, train, test []int) (*flowtree.Model, flowtree.Metrics) {
			o := options{Depth: trial.Depth, Lambda: trial.Lambda, Balanced: balanced}
			if o.Depth == 0 {
				o.Depth = flowtree.SingleLeaf
			}
			model := fit(t, must(table.Subset(train)), o)
			return model, must(model.Evaluate(must(table.Subset(test))))
		}
		tuning := must(flowtree.Tune(t.Context(), table, options{Balanced: balanced}, tune))
		if len(tuning.Trials) != 6 {
			t.Fatalf("the trials are %+v", tuning.Trials)
		}
		best := tuning.Trials[tuning.Best]
		for _, trial := range tuning.Trials {
			model, metrics := on(trial, train, validation)
			score := metrics.Accuracy
			if balanced {
				score = metrics.BalancedAccuracy
			}
			if math.Abs(trial.Score-score) > 1e-12 || trial.Accuracy != metrics.Accuracy || trial.Splits != float64(model.Result().Splits) || trial.Score > best.Score {
				t.Errorf("the trial is %+v and the best %+v, but a fit gives %v", trial, best, metrics)
			}
		}
		model, metrics := on(best, slices.Sorted(slices.Values(slices.Concat(train, validation))), test)
		if tuning.Model.String() != model.String() || !reflect.DeepEqual(*tuning.Test, metrics) {
			t.Errorf("the refit is\n%v\n%v\nwant\n%v\n%v", tuning.Model, tuning.Test, model, metrics)
		}
		given := tune
		given.Seed, given.Train, given.Validation, given.Test = 0, train, validation, test
		if again := must(flowtree.Tune(t.Context(), table, options{Balanced: balanced}, given)); !reflect.DeepEqual(again.Trials, tuning.Trials) {
			t.Errorf("the same split, given, has the trials %+v", again.Trials)
		}
	}
}

func TestFoldsDoNotDependOnThreads(t *testing.T) {
	table, calls := noisyTable(150, 3), 0
	tune := flowtree.TuneOptions{Depths: []int{1, 2}, Lambdas: []float64{0, 0.5}, Folds: 3, Progress: func(done, total int) {
		if calls++; total != 13 || done != (calls-1)%13+1 {
			t.Errorf("call %d reports %d of %d", calls, done, total)
		}
	}}
	one, four := must(flowtree.Tune(t.Context(), table, options{Threads: 1}, tune)), must(flowtree.Tune(t.Context(), table, options{Threads: 4}, tune))
	if !reflect.DeepEqual(one.Trials, four.Trials) || one.Model.String() != four.Model.String() || calls != 26 {
		t.Errorf("one thread: %+v\nfour: %+v", one.Trials, four.Trials)
	}
	if one.Test != nil || one.Model.Result().Rows != 150 {
		t.Errorf("the refit has %d rows and the test %v", one.Model.Result().Rows, one.Test)
	}
}

func TestTiesGoToTheSimplerTree(t *testing.T) {
	text := "x,y\n"
	for range 40 {
		text += "a,no\nb,yes\n"
	}
	tuning := must(flowtree.Tune(t.Context(), csvTable(text), options{}, flowtree.TuneOptions{}))
	if best := tuning.Trials[tuning.Best]; len(tuning.Trials) != 40 || best.Depth != 1 || best.Lambda != 0.9 || best.Score != 1 {
		t.Errorf("the best of %d is %+v", len(tuning.Trials), best)
	}
}

func TestTuneEncodesTrainingRowsOnly(t *testing.T) {
	// The training rows put the threshold at 5. With the others in view it would be
	// below 3, and they would all be right.
	table := csvTable("x,y\n0,a\n0,a\n10,b\n10,b\n3,b\n3,b\n")
	tuning := must(flowtree.Tune(t.Context(), table, options{Depth: 1, Lambda: 0.1}, flowtree.TuneOptions{Train: []int{0, 1, 2, 3}, Validation: []int{4, 5}}))
	if len(tuning.Trials) != 1 || tuning.Trials[0].Accuracy != 0 || tuning.Model.Result().Errors != 0 {
		t.Errorf("%+v\n%v", tuning.Trials, tuning.Model)
	}
}

func TestTuneWithoutScores(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	stopped := must(flowtree.Tune(ctx, noisyTable(100, 2), options{}, flowtree.TuneOptions{}))
	if stopped.Best != -1 || stopped.Trials[0].Status != flowtree.Limit || stopped.Model.Err() != nil {
		t.Errorf("%+v", stopped)
	}
	hopeless := must(flowtree.Tune(t.Context(), noisyTable(100, 2), options{Depth: 1, MinLeaf: 500}, flowtree.TuneOptions{}))
	if hopeless.Best != -1 || hopeless.Trials[0].Status != flowtree.Infeasible || hopeless.Model.Result().Status != flowtree.Infeasible {
		t.Errorf("%+v", hopeless)
	}
}

func TestBadTuneOptions(t *testing.T) {
	for words, tune := range map[string]flowtree.TuneOptions{
		"folds is 1":    {Folds: 1},
		"depth is 99":   {Depths: []int{99}},
		"lambda is NaN": {Lambdas: []float64{math.NaN()}},
		"choose one":    {Folds: 2, Test: []int{0}},
		"needs both":    {Train: []int{0}},
		"row 1 twice":   {Train: []int{0, 1}, Validation: []int{1}},
		"row 11":        {Train: []int{0}, Validation: []int{11}},
		"too few rows":  {Train: []int{0}, Validation: []int{10}},
	} {
		_, err := flowtree.Tune(t.Context(), csvTable(loans), options{}, tune)
		wantError(t, err, flowtree.ErrInvalid, words)
	}
	byRow := options{Constraints: []flowtree.Constraint{{Predictions: []flowtree.PredictionTerm{{Class: "no"}}}}}
	_, err := flowtree.Tune(t.Context(), csvTable(loans), byRow, flowtree.TuneOptions{})
	wantError(t, err, flowtree.ErrInvalid, "particular rows")
}

func TestScaledLambdas(t *testing.T) {
	var gains []float64
	for _, lambda := range flowtree.ScaledLambdas(100_000) {
		gains = append(gains, lambda/(1-lambda))
	}
	near := func(got, want float64) bool { return math.Abs(got-want) <= want/1000 }
	if !slices.EqualFunc(gains, []float64{0, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000}, near) {
		t.Errorf("a split has to gain %v rows", gains)
	}
}
