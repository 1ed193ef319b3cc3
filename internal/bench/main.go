// Bench measures flowtree beside other solvers, and checks that they agree.
//
//	go run ./internal/bench NAME [flags]
//
// Without a name it lists the benchmarks.
package main

import (
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
)

// benchmark is a subcommand. Each file adds its own to benchmarks.
type benchmark struct {
	about string
	run   func(args []string) error
}

var benchmarks = map[string]benchmark{}

func main() {
	if len(os.Args) < 2 || benchmarks[os.Args[1]].run == nil {
		fmt.Fprintln(os.Stderr, "usage: bench NAME [flags]")
		for _, name := range slices.Sorted(maps.Keys(benchmarks)) {
			fmt.Fprintf(os.Stderr, "  %-8s %s\n", name, benchmarks[name].about)
		}
		os.Exit(2)
	}
	if err := benchmarks[os.Args[1]].run(os.Args[2:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// geometricMean returns exp(mean(log(x + shift))) − shift.
func geometricMean(xs []float64, shift float64) float64 {
	total := 0.0
	for _, x := range xs {
		total += math.Log(x + shift)
	}
	return math.Exp(total/float64(len(xs))) - shift
}
