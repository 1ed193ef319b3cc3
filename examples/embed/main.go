// Embed makes a tree one part of a larger decision.
//
// A workshop sorts balances by the way they tip, and earns 1 for each that it gets
// right. Its tree may test a weight only if it buys a scale, and a distance only if
// it buys a ruler. Balances sorted as tipping left are shipped in crates, which
// cost money too. One program chooses the tree, the instruments and the crates.
//
//	go run ./examples/embed
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/flowtree/flowtree/benders"
	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

const (
	scalePrice = 20
	rulerPrice = 35
	cratePrice = 4
	crateSize  = 60
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	problem, tests, classes, err := load(ctx)
	if err != nil {
		return err
	}
	model, err := benders.Build(ctx, problem, benders.BuildOptions{})
	if err != nil {
		return err
	}

	// A test needs its instrument.
	scale := model.MIP.AddBinary("scale", -scalePrice)
	ruler := model.MIP.AddBinary("ruler", -rulerPrice)
	for feature, test := range tests {
		instrument := ruler
		if strings.Contains(test.Column, "weight") {
			instrument = scale
		}
		for node := 1; node < 1<<problem.Depth; node++ {
			model.MIP.AddRow(lp.AtMost([]lp.Term{model.Split(node, feature).Times(1), instrument.Times(-1)}, 0))
		}
	}

	// What is sorted as left has to fit in the crates.
	left := slices.Index(classes, "L")
	crates := model.MIP.AddVar(lp.Variable{Name: "crates", Upper: math.Inf(1), Objective: -cratePrice, Integer: true})
	shipped := []lp.Term{crates.Times(-crateSize)}
	for row := range problem.Labels {
		shipped = append(shipped, model.Predicts(row, left, 1)...)
	}
	model.MIP.AddRow(lp.AtMost(shipped, 0))

	result, err := bnb.Solve(ctx, model.MIP, bnb.Options{Threads: 1})
	if err != nil {
		return err
	}
	best, err := model.Tree(result.Values)
	if err != nil {
		return err
	}

	fmt.Fprintf(out, "%v: profit %.0f with %.0f scale, %.0f ruler and %.0f crates\n",
		result.Status, result.Objective, result.Values[scale], result.Values[ruler], result.Values[crates])
	return tree.Printer{Tree: best, Tests: tests, Classes: classes}.Print(out, tree.Text)
}

// load returns the problem of sorting the built-in balances with a tree of depth 2.
func load(ctx context.Context) (problem *tree.Problem, tests []dataset.Test, classes []string, err error) {
	table, err := dataset.Builtin("balance-scale")
	if err != nil {
		return nil, nil, nil, err
	}
	table, labels, err := table.Labeled("")
	if err != nil {
		return nil, nil, nil, err
	}
	// SubsetLevels 2 gives each value of a column one test.
	encoding, err := dataset.Encode(ctx, table, dataset.EncodeOptions{Ignore: []string{labels.Target}, SubsetLevels: 2})
	if err != nil {
		return nil, nil, nil, err
	}
	problem = &tree.Problem{X: encoding.Bits, Labels: labels.Index, Classes: len(labels.Classes), Depth: 2}
	return problem, encoding.Tests, labels.Classes, nil
}
