package flowtree

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/sample"
	"github.com/flowtree/flowtree/tree"
)

// A tuner runs the fits of Tune.
type tuner struct {
	whole   *sample.Sample
	options Options
	tune    TuneOptions
	folds   []dataset.Fold
	depths  []int
	lambdas []float64

	fits, workers int // fits leaves out the refit
	mu            sync.Mutex
	done          int
}

func newTuner(whole *sample.Sample, options Options, tune TuneOptions, folds []dataset.Fold) *tuner {
	t := &tuner{whole: whole, options: options, tune: tune, folds: folds}
	t.depths, t.lambdas = tune.grid(options)
	t.fits = len(t.depths) * len(t.lambdas) * len(folds)
	t.options.Threads = cmp.Or(options.Threads, runtime.GOMAXPROCS(0))
	t.workers = min(t.options.Threads, runtime.GOMAXPROCS(0), t.fits)
	return t
}

// An outcome is how one fit did on its validation rows. The zero value is a fit
// that never ran.
type outcome struct {
	status         Status
	hasTree        bool
	lost, possible float64 // how far the predictions, and the worst ones, are below the best
	right, rows    int
	splits         int
}

// A stage is what the fits of one fold and one depth share.
type stage struct {
	task       *Task
	validation *sample.Sample
	rewards    tree.Problem // of the validation rows
}

// trials runs the fits from the easiest to the hardest, which is by rising depth
// and falling lambda, so that the time that one leaves goes to those that need it.
// A trial's loss is 1 − Score, with the digits that a huge cost rounds off the score.
func (t *tuner) trials(ctx context.Context) (trials []Trial, losses []float64, err error) {
	if deadline, ok := ctx.Deadline(); ok {
		// A fifth is kept for the refit, which has more rows and is the one that counts.
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(-time.Until(deadline)/5))
		defer cancel()
	}
	outcomes := make([]outcome, t.fits)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(t.workers)
	for d, depth := range t.depths {
		for f := range t.folds {
			prepared := sync.OnceValues(func() (*stage, error) { return t.stage(ctx, f, depth) })
			for l, lambda := range slices.Backward(t.lambdas) {
				group.Go(func() error {
					if ctx.Err() != nil {
						return nil
					}
					s, err := prepared()
					if err == nil && ctx.Err() == nil {
						outcomes[(d*len(t.lambdas)+l)*len(t.folds)+f], err = t.fit(ctx, s, lambda)
					}
					return err
				})
			}
		}
	}
	if err := group.Wait(); err != nil {
		return nil, nil, err
	}
	for folds := range slices.Chunk(outcomes, len(t.folds)) {
		trial, loss := summarize(folds)
		trial.Depth, trial.Lambda = t.depths[len(trials)/len(t.lambdas)], t.lambdas[len(trials)%len(t.lambdas)]
		trials, losses = append(trials, trial), append(losses, loss)
	}
	return trials, losses, nil
}

func summarize(folds []outcome) (trial Trial, loss float64) {
	trial = Trial{Status: Optimal, Scored: true}
	var total outcome
	for _, o := range folds {
		if o.status != Optimal && trial.Status != Infeasible {
			trial.Status = cmp.Or(o.status, Limit)
		}
		trial.Scored = trial.Scored && o.hasTree
		total.lost, total.possible = total.lost+o.lost, total.possible+o.possible
		total.right, total.rows, total.splits = total.right+o.right, total.rows+o.rows, total.splits+o.splits
	}
	if trial.Scored {
		if trial.Score = 1; total.possible > 0 {
			trial.Score, loss = (total.possible-total.lost)/total.possible, total.lost/total.possible
		}
		trial.Accuracy, trial.Splits = float64(total.right)/float64(total.rows), float64(total.splits)/float64(len(folds))
	}
	return trial, loss
}

// prepare returns the task on some of the rows, for one of several workers.
func (t *tuner) prepare(ctx context.Context, rows []int, depth, workers int) (*Task, error) {
	part, err := t.whole.Subset(rows)
	if err != nil {
		return nil, err
	}
	o := t.options
	o.Depth, o.Threads = cmp.Or(depth, SingleLeaf), o.Threads/workers
	o.Memory = max(1, cmp.Or(o.Memory, tree.DefaultMemory)/int64(workers))
	o.MaxPredicted = map[string]int{}
	for class, most := range t.options.MaxPredicted {
		o.MaxPredicted[class] = int(int64(most) * int64(len(rows)) / int64(len(t.whole.Rows)))
	}
	return searchTask(ctx, part, o)
}

func (t *tuner) stage(ctx context.Context, fold, depth int) (*stage, error) {
	task, err := t.prepare(ctx, t.folds[fold].Train, depth, t.workers)
	if err != nil {
		if len(t.folds) > 1 {
			return nil, fmt.Errorf("on the training rows of fold %d: %w", fold+1, err)
		}
		return nil, fmt.Errorf("on the training rows: %w", err)
	}
	task.options.Progress = nil
	v, err := t.whole.Subset(t.folds[fold].Test)
	if err != nil {
		return nil, err
	}
	return &stage{task, v, tree.Problem{Labels: v.Labels, Classes: len(v.Classes), Rewards: v.Rewards(v.RowWeights())}}, nil
}

func (t *tuner) fit(ctx context.Context, s *stage, lambda float64) (outcome, error) {
	model, err := t.solve(ctx, s.task, lambda)
	if err != nil {
		return outcome{}, err
	}
	o := outcome{status: model.result.Status, hasTree: model.result.HasTree(), splits: model.result.Splits}
	if !o.hasTree {
		return o, nil
	}
	predicted, err := model.classify(s.validation.Table)
	for row, class := range predicted {
		worst, best := s.rewards.Reward(row, 0), s.rewards.Reward(row, 0)
		for other := range s.rewards.Classes {
			worst, best = min(worst, s.rewards.Reward(row, other)), max(best, s.rewards.Reward(row, other))
		}
		o.lost, o.possible = o.lost+(best-s.rewards.Reward(row, class)), o.possible+(best-worst)
		if o.rows++; class == s.validation.Labels[row] {
			o.right++
		}
	}
	return o, err
}

func (t *tuner) refit(ctx context.Context, rows []int, winner Trial) (*Model, error) {
	task, err := t.prepare(ctx, rows, winner.Depth, 1)
	if err != nil {
		return nil, err
	}
	t.done = t.fits
	return t.solve(ctx, task, winner.Lambda)
}

// solve fits a task at one lambda, within its share of the time.
func (t *tuner) solve(ctx context.Context, shared *Task, lambda float64) (*Model, error) {
	t.mu.Lock()
	waiting := t.fits - t.done
	t.mu.Unlock()
	limit := t.tune.FitTime
	if deadline, ok := ctx.Deadline(); ok && waiting > 0 {
		rounds := (waiting + t.workers - 1) / t.workers
		if share := max(1, time.Until(deadline)/time.Duration(rounds)); limit == 0 || share < limit {
			limit = share
		}
	}
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	task, problem := *shared, *shared.Problem
	task.Problem, problem.Lambda = &problem, lambda
	task.bindLazy()
	model, err := task.Solve(ctx)

	t.mu.Lock()
	defer t.mu.Unlock()
	if t.done++; t.tune.Progress != nil {
		t.tune.Progress(t.done, t.fits+1)
	}
	return model, err
}
