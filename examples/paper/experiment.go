package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/flowtree/flowtree/benders"
	"github.com/flowtree/flowtree/flow"
	"github.com/flowtree/flowtree/internal/baseline"
	"github.com/flowtree/flowtree/tree"
)

type method struct {
	title string
	solve func(context.Context, *tree.Problem, tree.Settings) (tree.Result, error)
}

var methods = map[string]method{
	"oct":     {"OCT", baseline.OCT},
	"binoct":  {"BinOCT", baseline.BinOCT},
	"flow":    {"flow", flow.Solve},
	"benders": {"benders", benders.Solve},
	"auto":    {"auto", benders.Auto},
	"greedy":  {"greedy", greedy},
}

// greedy is CART, pruned to the same objective. It proves nothing.
func greedy(ctx context.Context, p *tree.Problem, _ tree.Settings) (tree.Result, error) {
	t, err := p.Greedy(ctx)
	if err != nil {
		return tree.Result{}, err
	}
	return p.Certify(tree.Result{Status: tree.Limit, Tree: t, Bound: p.Ceiling()})
}

type experiment struct {
	*config
	sets     []*dataSet
	journal  *journal
	progress io.Writer

	fits  []fit // of this command, whether run or read from the journal
	total int
}

// lambdasOf returns the lambdas that a method is run with. BinOCT has none.
func (e *experiment) lambdasOf(method string) []float64 {
	if method != "binoct" {
		return e.lambdas
	}
	if slices.Contains(e.lambdas, 0) {
		return []float64{0}
	}
	return nil
}

func (e *experiment) refits() bool { return slices.Contains(e.tables, 2) }

func (e *experiment) run(ctx context.Context) error {
	for _, method := range e.methods {
		each := len(e.lambdasOf(method))
		if each > 0 && e.refits() {
			each++
		}
		for _, set := range e.sets {
			e.total += each * len(set.samples) * len(e.depths)
		}
	}
	for _, set := range e.sets {
		for _, s := range set.samples {
			if err := e.runSample(ctx, set, s); err != nil {
				return fmt.Errorf("%s, sample %d: %w", set.name, s.number, err)
			}
		}
	}
	return nil
}

// runSample follows the paper's protocol. It fits each lambda on the training
// rows, which makes Table 4. For Table 2 it refits the one that validates best on
// the training and validation rows. Ties go to fewer splits, then to the larger
// lambda, as in flowtree.Tune, which cannot run the baselines.
func (e *experiment) runSample(ctx context.Context, set *dataSet, s *sample) error {
	tuning, err := set.stage(ctx, s.train, s.validation)
	if err != nil {
		return err
	}
	final, err := set.stage(ctx, slices.Concat(s.train, s.validation), s.test)
	if err != nil {
		return err
	}
	for _, depth := range e.depths {
		for _, method := range e.methods {
			in := instance{Set: set.name, Sample: s.number, Depth: depth, Method: method, Limit: e.limit.String()}
			first := len(e.fits)
			for _, in.Lambda = range e.lambdasOf(method) {
				if err := e.fit(ctx, in, tuning); err != nil {
					return err
				}
			}
			if !e.refits() || len(e.fits) == first {
				continue
			}
			in.Refit, in.Lambda = true, winner(e.fits[first:]).Lambda
			if err := e.fit(ctx, in, final); err != nil {
				return err
			}
		}
	}
	return nil
}

func winner(trials []fit) fit {
	return slices.MaxFunc(trials, func(a, b fit) int {
		return cmp.Or(cmp.Compare(a.HeldOut, b.HeldOut), cmp.Compare(b.Splits, a.Splits), cmp.Compare(a.Lambda, b.Lambda))
	})
}

// fit appends the outcome of an instance to e.fits, from the journal if it is there.
func (e *experiment) fit(ctx context.Context, in instance, s *stage) error {
	in.Data = s.fingerprint
	f, done := e.journal.fits[in]
	if !done {
		var err error
		if f, err = solve(ctx, in, s, e.limit); err != nil {
			return fmt.Errorf("%s at depth %d and lambda %v: %w", in.Method, in.Depth, in.Lambda, err)
		}
		if err := e.journal.add(f); err != nil {
			return err
		}
		fmt.Fprintf(e.progress, "%d/%d %s, sample %d, %d rows, depth %d, lambda %v, %s: %s, gap %.1f%%, %.3g s\n",
			len(e.fits)+1, e.total, in.Set, in.Sample, f.Rows, in.Depth, in.Lambda, in.Method, f.Status, f.gap(), f.Seconds)
	}
	e.fits = append(e.fits, f)
	return nil
}

func solve(ctx context.Context, in instance, s *stage, limit time.Duration) (fit, error) {
	p := s.fitted
	p.Depth, p.Lambda = in.Depth, in.Lambda
	runtime.GC() // so that no fit pays for the one before
	began := time.Now()
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	r, err := methods[in.Method].solve(limited, &p, tree.Settings{Threads: 1})
	seconds := time.Since(began).Seconds()
	if errors.Is(err, flow.ErrTooLarge) {
		r, err = greedy(ctx, &p, tree.Settings{})
		r.Status, seconds = tooLarge, limit.Seconds()
	}
	if err := cmp.Or(ctx.Err(), err); err != nil { // an interrupted fit does not count
		return fit{}, err
	}
	f := fit{
		instance: in, Status: r.Status, Rows: len(p.Labels), Objective: r.Objective, Bound: r.Bound,
		Splits: r.Tree.Splits(), Nodes: r.Nodes, Seconds: seconds,
	}
	if f.Accuracy, err = accuracy(&p, r.Tree); err != nil {
		return fit{}, err
	}
	f.HeldOut, err = accuracy(&s.heldOut, r.Tree)
	return f, err
}

// accuracy is in percent.
func accuracy(p *tree.Problem, t *tree.Tree) (float64, error) {
	score, err := p.Score(t)
	return 100 * float64(len(p.Labels)-score.Errors) / float64(len(p.Labels)), err
}
