// Mps solves a linear or mixed-integer program from an MPS file, and prints the outcome as JSON.
//
//	go run ./examples/mps [-time 60s] FILE.mps[.gz]
//
// An objective, bound or gap that is not finite is null. Ctrl-C stops the search like the time limit does.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
)

type report struct {
	Status     string             `json:"status"`
	Objective  *float64           `json:"objective"`
	Bound      *float64           `json:"bound"`
	Gap        *float64           `json:"gap"`
	Nodes      int64              `json:"nodes"`
	Iterations int64              `json:"lp_iterations"`
	Seconds    float64            `json:"seconds"`
	Values     map[string]float64 `json:"values,omitempty"`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

// run returns the exit code: 0 with an outcome, 1 on a bad file or a failure, 2 on bad usage.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("mps", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		fmt.Fprintln(stderr, "usage: mps [flags] FILE.mps[.gz]")
		flags.PrintDefaults()
	}
	var opts bnb.Options
	limit := flags.Duration("time", 0, "time limit, such as 60s (default none)")
	values := flags.Bool("values", false, "also print the variables that are not 0")
	flags.IntVar(&opts.Threads, "threads", 0, "workers (default all cores)")
	flags.Float64Var(&opts.Gap, "gap", 0, "stop at this relative gap")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if flags.NArg() != 1 || *limit < 0 || opts.Threads < 0 || !(opts.Gap >= 0) {
		flags.Usage()
		return 2
	}
	if err := solve(ctx, flags.Arg(0), *limit, opts, *values, stdout); err != nil {
		fmt.Fprintln(stderr, "mps:", err)
		return 1
	}
	return 0
}

func solve(ctx context.Context, path string, limit time.Duration, opts bnb.Options, values bool, out io.Writer) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	m, err := lp.ReadMPS(ctx, file, lp.ReadOptions{})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	start := time.Now()
	result, err := bnb.Solve(ctx, &bnb.Model{Model: *m}, opts)
	if err != nil && !errors.Is(err, lp.ErrNumerical) { // after numerical trouble the result is still true
		return err
	}
	r := report{
		Status: string(result.Status), Objective: finite(result.Objective), Bound: finite(result.Bound),
		Gap: finite(result.Gap()), Nodes: result.Nodes, Iterations: result.LPIterations,
		Seconds: time.Since(start).Seconds(), Values: map[string]float64{},
	}
	for j, x := range result.Values {
		if values && x != 0 {
			r.Values[m.Vars[j].Name] = x
		}
	}
	return errors.Join(err, json.NewEncoder(out).Encode(r))
}

func finite(x float64) *float64 {
	if math.IsInf(x, 0) {
		return nil
	}
	return &x
}
