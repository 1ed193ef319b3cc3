package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/lp"
)

func init() {
	benchmarks["netlib"] = benchmark{"lp on the Netlib models, beside CLP's dual simplex", benchNetlib}
}

const (
	netlibTolerance = 1e-6
	netlibShift     = 0.1 // seconds, in the geometric means
)

// benchNetlib times reading and solving each model, and checks each answer against the model itself and
// against the known optimum. CLP is timed as a process, and by its own account of the solve alone.
// That account is in CPU time and ours is in wall time, so the "solving" ratio needs an idle machine.
func benchNetlib(args []string) error {
	flags := flag.NewFlagSet("netlib", flag.ExitOnError)
	clp := flags.String("clp", "", "the CLP `program` to compare with")
	match := flags.String("match", "", "run only the models whose name matches this `regexp`")
	limit := flags.Duration("time", 5*time.Minute, "limit for each solve")
	flags.Parse(args)
	wanted, err := regexp.Compile(*match)
	if err != nil {
		return err
	}
	dir := filepath.Join(corpus.Dir(), "netlib")
	records, err := corpus.Records(filepath.Join(dir, "optima.csv"))
	if err != nil {
		return err
	}
	fmt.Printf("%-9s %10s %8s %8s %8s %8s %8s %8s %9s %9s\n",
		"model", "iterations", "error", "primal", "dual", "gap", "solve", "total", "clp solve", "clp total")
	var solve, total, clpSolve, clpTotal []float64
	wrong := 0
	for _, record := range records {
		name, optimum := record["model"], record.Float("objective")
		if !wanted.MatchString(name) {
			continue
		}
		path := filepath.Join(dir, name+".mps.gz")
		run, err := solveNetlib(path, *limit)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		solve, total = append(solve, run.solve), append(total, run.total)
		miss := math.Abs(run.solution.Objective-optimum) / max(1, math.Abs(optimum))
		fmt.Printf("%-9s %10d %8.0e %8.0e %8.0e %8.0e %8.3f %8.3f", name, run.solution.Iterations,
			miss, run.residuals.Primal, run.residuals.Dual, run.residuals.Gap, run.solve, run.total)
		if *clp != "" {
			own, whole, err := timeCLP(*clp, path, *limit)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			clpSolve, clpTotal = append(clpSolve, own), append(clpTotal, whole)
			fmt.Printf(" %9.3f %9.3f", own, whole)
		}
		if !(miss <= netlibTolerance && run.residuals.Within(netlibTolerance)) {
			wrong++
			fmt.Printf("  WRONG (%v)", run.solution.Status)
		}
		fmt.Println()
	}
	if len(solve) == 0 {
		return fmt.Errorf("no model matches %q", *match)
	}
	fmt.Printf("\n%d of %d right to %g; geometric means with a shift of %g s:\n",
		len(solve)-wrong, len(solve), netlibTolerance, netlibShift)
	printNetlibMeans("solving", solve, clpSolve)
	printNetlibMeans("reading and solving", total, clpTotal)
	if wrong > 0 {
		return fmt.Errorf("%d wrong answers", wrong)
	}
	return nil
}

func printNetlibMeans(what string, ours, theirs []float64) {
	mean := geometricMean(ours, netlibShift)
	fmt.Printf("%-20s lp %.3f s", what, mean)
	if len(theirs) > 0 {
		other := geometricMean(theirs, netlibShift)
		fmt.Printf(", clp %.3f s, lp/clp %.2f", other, mean/other)
	}
	fmt.Println()
}

type netlibRun struct {
	solution     *lp.Solution
	residuals    lp.Residuals
	solve, total float64 // seconds
}

func solveNetlib(path string, limit time.Duration) (netlibRun, error) {
	start := time.Now()
	file, err := os.Open(path)
	if err != nil {
		return netlibRun{}, err
	}
	defer file.Close()
	model, err := lp.ReadMPS(context.Background(), file, lp.ReadOptions{})
	if err != nil {
		return netlibRun{}, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	read := time.Now()
	solution, err := lp.Solve(ctx, model)
	solve, total := time.Since(read).Seconds(), time.Since(start).Seconds()
	return netlibRun{solution, model.Check(solution), solve, total}, err
}

// timeCLP returns the seconds that CLP reports for its solve, presolve included, and those of its process.
func timeCLP(program, path string, limit time.Duration) (solve, total float64, err error) {
	start := time.Now()
	run, err := runChild(limit, program, path, "-dualsimplex")
	total = time.Since(start).Seconds()
	if err != nil || run.timedOut {
		return total, total, err
	}
	solve, err = run.number(`Optimal objective \S+ - \d+ iterations time`)
	return solve, total, err
}
