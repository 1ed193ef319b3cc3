package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"time"

	"github.com/flowtree/flowtree/benders"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/tree"
)

func init() {
	benchmarks["paper"] = benchmark{"prove every instance of paper/optima.csv with method auto", runPaperOptima}
}

func runPaperOptima(args []string) error {
	flags := flag.NewFlagSet("paper", flag.ExitOnError)
	threads := flags.Int("threads", 1, "threads")
	flags.Parse(args)
	instances, err := corpus.Paper(corpus.Dir())
	if err != nil {
		return err
	}
	var total, longest time.Duration
	for _, in := range instances {
		r, err := benders.Auto(context.Background(), in.Problem, tree.Settings{Threads: *threads})
		if err != nil {
			return fmt.Errorf("%v: %w", in, err)
		}
		if want := in.Float("objective"); r.Status != tree.Optimal || math.Abs(r.Objective-want) > 1e-6 {
			return fmt.Errorf("%v: %s with objective %v, where %v is listed", in, r.Status, r.Objective, want)
		}
		total, longest = total+r.Elapsed, max(longest, r.Elapsed)
	}
	fmt.Printf("All %d instances are proved and match: %.2f s in total, %.3f s at most\n", len(instances), total.Seconds(), longest.Seconds())
	return nil
}
