package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/flowtree/flowtree/benders"
	"github.com/flowtree/flowtree/flow"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/tree"
)

func init() {
	benchmarks["cbc"] = benchmark{"methods benders and flow beside CBC on formulation (1), at depth 2", besideCBC}
	benchmarks["benders"] = benchmark{"method benders on the paper's instances, beside the authors' Gurobi times", besideGurobi}
}

// mipSets are the paper's 8 data sets. Method flow runs on the first mipSmallSets.
const (
	mipSets      = "monk3,monk1,monk2,house-votes-84,balance-scale,tic-tac-toe,car-evaluation,kr-vs-kp"
	mipSmallSets = 4
)

// mipInstances returns the paper's instances for lists of data sets and samples.
func mipInstances(sets, samples string, depth int, lambda float64) ([]corpus.Instance, error) {
	all, err := corpus.Paper(corpus.Dir())
	if err != nil {
		return nil, err
	}
	var chosen []corpus.Instance
	for set := range strings.SplitSeq(sets, ",") {
		for sample := range strings.SplitSeq(samples, ",") {
			i := slices.IndexFunc(all, func(in corpus.Instance) bool {
				return in.Record["dataset"] == set && in.Record["sample"] == sample && in.Problem.Depth == depth && in.Problem.Lambda == lambda
			})
			if i < 0 {
				return nil, fmt.Errorf("optima.csv has no sample %q of %q at depth %d and lambda %v", sample, set, depth, lambda)
			}
			chosen = append(chosen, all[i])
		}
	}
	return chosen, nil
}

type mipMethod func(context.Context, *tree.Problem, tree.Settings) (tree.Result, error)

// runMIP times a method, and checks that the known optimum lies between its
// objective and its bound.
func runMIP(solve mipMethod, in corpus.Instance, threads int, limit time.Duration) (tree.Result, float64, error) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	began := time.Now()
	result, err := solve(ctx, in.Problem, tree.Settings{Threads: threads})
	seconds := time.Since(began).Seconds()
	if err != nil {
		return result, 0, fmt.Errorf("%v: %w", in, err)
	}
	if want := in.Float("objective"); result.Objective > want+1e-6 || result.Bound < want-1e-6 {
		return result, 0, fmt.Errorf("%v: objective %v and bound %v, but the optimum is %v", in, result.Objective, result.Bound, want)
	}
	return result, seconds, nil
}

// runCBC returns the time that CBC takes on the exported model, or the limit if
// it proves nothing within that.
func runCBC(program string, in corpus.Instance, limit time.Duration) (seconds float64, proved bool, err error) {
	file, err := os.CreateTemp("", "bench-*.mps")
	if err != nil {
		return 0, false, err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(flow.WriteMPS(context.Background(), file, in.Problem), file.Close()); err != nil {
		return 0, false, err
	}
	began := time.Now()
	run, err := runChild(limit, program, file.Name(), "-solve")
	seconds = time.Since(began).Seconds()
	if err != nil || run.timedOut {
		return limit.Seconds(), false, err
	}
	if !strings.Contains(run.output, "Optimal solution found") {
		return 0, false, fmt.Errorf("%v: CBC ended without an optimum:\n%s", in, run.output)
	}
	negated, err := run.number("Objective value:")
	if want := in.Float("objective"); err == nil && math.Abs(negated+want) > 1e-6 {
		err = fmt.Errorf("%v: CBC finds %v, but the optimum is %v", in, -negated, want)
	}
	return seconds, true, err
}

// secondsOrCap formats a time, which is only a lower bound for a run that proved nothing.
func secondsOrCap(seconds float64, proved bool) string {
	if !proved {
		return fmt.Sprintf(">%.0f", seconds)
	}
	return strconv.FormatFloat(seconds, 'f', 4, 64)
}

func besideCBC(args []string) error {
	flags := flag.NewFlagSet("cbc", flag.ExitOnError)
	program := flags.String("cbc", "cbc", "the CBC program")
	limit := flags.Duration("cap", 120*time.Second, "time limit of each run")
	sets := flags.String("sets", mipSets, "data sets")
	if err := flags.Parse(args); err != nil {
		return err
	}
	instances, err := mipInstances(*sets, "1", 2, 0)
	if err != nil {
		return err
	}
	const line = "%-16s %8s %10s %10s %12s %10s %9s\n"
	fmt.Printf(line, "sample 1", "optimum", "CBC s", "benders s", "CBC/benders", "flow s", "CBC/flow")
	var bendersRatios, flowRatios []float64
	for _, in := range instances {
		theirs, proved, err := runCBC(*program, in, *limit)
		if err != nil {
			return err
		}
		cells := []any{in.Record["dataset"], in.Record["objective"], secondsOrCap(theirs, proved)}
		run := func(solve mipMethod, ratios *[]float64) error {
			result, ours, err := runMIP(solve, in, 1, *limit)
			*ratios = append(*ratios, theirs/ours)
			cells = append(cells, secondsOrCap(ours, result.Status == tree.Optimal), fmt.Sprintf("%.1f", theirs/ours))
			return err
		}
		if err := run(benders.Solve, &bendersRatios); err != nil {
			return err
		}
		if !slices.Contains(strings.Split(mipSets, ",")[:mipSmallSets], in.Record["dataset"]) {
			cells = append(cells, "-", "-")
		} else if err := run(flow.Solve, &flowRatios); err != nil {
			return err
		}
		fmt.Printf(line, cells...)
	}
	fmt.Printf("geometric mean of CBC/benders, with CBC capped at %v: %.1f\n", *limit, geometricMean(bendersRatios, 0))
	if len(flowRatios) > 0 {
		fmt.Printf("geometric mean of CBC/flow: %.1f\n", geometricMean(flowRatios, 0))
	}
	return nil
}

func besideGurobi(args []string) error {
	flags := flag.NewFlagSet("benders", flag.ExitOnError)
	sets := flags.String("sets", mipSets, "data sets")
	samples := flags.String("samples", "1,2,3,4,5", "samples")
	depth := flags.Int("depth", 2, "depth")
	lambda := flags.Float64("lambda", 0, "lambda")
	threads := flags.String("threads", "1", "numbers of threads, such as 1,2")
	limit := flags.Duration("time", time.Minute, "time limit of each run")
	if err := flags.Parse(args); err != nil {
		return err
	}
	instances, err := mipInstances(*sets, *samples, *depth, *lambda)
	if err != nil {
		return err
	}
	var first float64
	for i, field := range strings.Split(*threads, ",") {
		count, err := strconv.Atoi(field)
		if err != nil {
			return fmt.Errorf("-threads: %w", err)
		}
		fmt.Printf("depth %d, lambda %v, threads %d\n", *depth, *lambda, count)
		mean, err := bendersTable(instances, count, *limit)
		if err != nil {
			return err
		}
		if i == 0 {
			first = mean
		} else {
			fmt.Printf("speed-up over the first table: %.2f\n", first/mean)
		}
	}
	return nil
}

// bendersTable prints a line for each instance, and returns the geometric mean time.
func bendersTable(instances []corpus.Instance, threads int, limit time.Duration) (float64, error) {
	const line = "%-16s %6s %8s %9s %9s %6s %9s %10s %9s %9s %9s\n"
	fmt.Printf(line, "data set", "sample", "optimum", "objective", "bound", "gap %", "nodes", "iterations", "lazy cuts", "seconds", "Gurobi s")
	var all, ours, theirs []float64
	proved, faster := 0, 0
	for _, in := range instances {
		result, seconds, err := runMIP(benders.Solve, in, threads, limit)
		if err != nil {
			return 0, err
		}
		all = append(all, seconds)
		optimal, gurobi := result.Status == tree.Optimal, "-"
		if optimal {
			proved++
		}
		if published := in.Float("gurobi_seconds"); published > 0 {
			ours, theirs = append(ours, seconds), append(theirs, published)
			if gurobi = in.Record["gurobi_seconds"]; in.Record["gurobi_proved"] != "yes" {
				gurobi = ">" + gurobi
			}
			if optimal && seconds < published {
				faster++
			}
		}
		tenths := func(x float64) string { return strconv.FormatFloat(x, 'f', 1, 64) }
		fmt.Printf(line, in.Record["dataset"], in.Record["sample"], in.Record["objective"], tenths(result.Objective), tenths(result.Bound),
			tenths(100*result.Gap()), fmt.Sprint(result.Nodes), fmt.Sprint(result.LPIterations), fmt.Sprint(result.LazyCuts), secondsOrCap(seconds, optimal), gurobi)
	}
	fmt.Printf("proved %d of %d, %d of them in less than the authors' time (on other hardware)\n", proved, len(instances), faster)
	if len(ours) > 0 {
		fmt.Printf("geometric mean seconds, time limits included: ours %.4f, Gurobi %.1f\n", geometricMean(ours, 0), geometricMean(theirs, 0))
	}
	return geometricMean(all, 0), nil
}
