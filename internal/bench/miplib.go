package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/lp"
)

func init() {
	benchmarks["miplib"] = benchmark{"branch-and-bound on MIPLIB 3, checked against the known optima", runMIPLIB}
}

func runMIPLIB(args []string) error {
	flags := flag.NewFlagSet("miplib", flag.ExitOnError)
	dir := flags.String("data", filepath.Join(corpus.Dir(), "miplib3"), "folder with optima.csv and the models")
	limit := flags.Duration("time", time.Minute, "time limit for each model")
	only := flags.String("models", "", "names separated by commas (default all)")
	var opts bnb.Options
	flags.IntVar(&opts.Threads, "threads", 1, "workers; 0 means all cores")
	flags.Int64Var(&opts.Nodes, "nodes", 0, "node limit for each model")
	flags.BoolVar(&opts.NoCuts, "no-cuts", false, "switch the built-in cuts off")
	flags.BoolVar(&opts.NoPresolve, "no-presolve", false, "switch presolve off")
	flags.BoolVar(&opts.NoHeuristics, "no-heuristics", false, "switch the built-in heuristics off")
	flags.BoolVar(&opts.NoStrongBranching, "no-strong-branching", false, "switch strong branching off")
	if err := flags.Parse(args); err != nil {
		return err
	}
	records, err := miplibRecords(*dir, *only)
	if err != nil {
		return err
	}
	fmt.Printf("%-8s %-8s %16s %16s %9s %10s %6s %8s\n", "model", "status", "objective", "bound", "nodes", "iterations", "cuts", "seconds")
	var seconds []float64
	var faults []error
	proved := 0
	for _, record := range records {
		name := record["model"]
		m, err := readMIP(filepath.Join(*dir, name+".mps.gz"))
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(context.Background(), *limit)
		start := time.Now()
		r, err := bnb.Solve(ctx, m, opts)
		seconds = append(seconds, time.Since(start).Seconds())
		cancel()
		fmt.Printf("%-8s %-8v %16.10g %16.10g %9d %10d %6d %8.2f\n",
			name, r.Status, r.Objective, r.Bound, r.Nodes, r.LPIterations, r.Cuts, seconds[len(seconds)-1])
		if err = errors.Join(err, checkMIP(m, r, record.Float("objective"))); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		} else if r.Status == bnb.Optimal {
			proved++
		}
	}
	fmt.Printf("proved %d of %d, wrong or failed %d, geometric mean %.2f s (shift 0.1 s), longest %.2f s\n",
		proved, len(records), len(faults), geometricMean(seconds, 0.1), slices.Max(seconds))
	return errors.Join(faults...)
}

func miplibRecords(dir, only string) ([]corpus.Record, error) {
	all, err := corpus.Records(filepath.Join(dir, "optima.csv"))
	if err != nil || only == "" {
		return all, err
	}
	var chosen []corpus.Record
	for name := range strings.SplitSeq(only, ",") {
		at := slices.IndexFunc(all, func(r corpus.Record) bool { return r["model"] == name })
		if at < 0 {
			return nil, fmt.Errorf("no model %q in %s", name, dir)
		}
		chosen = append(chosen, all[at])
	}
	return chosen, nil
}

func readMIP(path string) (*bnb.Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	m, err := lp.ReadMPS(context.Background(), file, lp.ReadOptions{})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &bnb.Model{Model: *m}, nil
}

// checkMIP compares the result of a minimisation with its known optimum, and its solution with the model.
func checkMIP(m *bnb.Model, r bnb.Result, optimum float64) error {
	tolerance := 1e-7 * max(1, math.Abs(optimum))
	switch {
	case r.Status != bnb.Optimal && r.Status != bnb.Limit:
		return fmt.Errorf("the status is %v", r.Status)
	case r.Bound > optimum+tolerance:
		return fmt.Errorf("the bound %v is above the optimum %v", r.Bound, optimum)
	case r.Objective < optimum-tolerance, r.Status == bnb.Optimal && r.Objective > optimum+tolerance:
		return fmt.Errorf("the objective is %v, and the optimum %v", r.Objective, optimum)
	case r.Values == nil:
		return nil
	case math.Abs(m.Objective(r.Values)-r.Objective) > tolerance:
		return fmt.Errorf("the solution is worth %v, not %v", m.Objective(r.Values), r.Objective)
	}
	for j, v := range m.Vars {
		if x := r.Values[j]; x < v.Lower || x > v.Upper || v.Integer && x != math.Round(x) {
			return fmt.Errorf("variable %s is %v", v.Name, x)
		}
	}
	for _, row := range m.Rows {
		if x := row.Activity(r.Values); x < row.Lower-1e-5 || x > row.Upper+1e-5 {
			return fmt.Errorf("row %s is %v, outside [%v, %v]", row.Name, x, row.Lower, row.Upper)
		}
	}
	return nil
}
