package benders_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowtree/flowtree/benders"
	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// xor returns 8 rows of 3 features, whose class is 1 where the last two differ.
func xor(depth int) *tree.Problem {
	p := &tree.Problem{X: dataset.NewBits(8, 3), Classes: 2, Depth: depth}
	for row := range 8 {
		for feature := range 3 {
			if row>>feature&1 == 1 {
				p.X.Set(row, feature)
			}
		}
		p.Labels = append(p.Labels, (row>>1^row>>2)&1)
	}
	return p
}

func ExampleSolve() {
	result, err := benders.Solve(context.Background(), xor(2), tree.Settings{Threads: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Objective, "correct with", result.Tree.Splits(), "splits")
	// Output: optimal 8 correct with 3 splits
}

func ExampleBuild() {
	ctx, problem := context.Background(), xor(2)
	model, err := benders.Build(ctx, problem, benders.BuildOptions{})
	if err != nil {
		log.Fatal(err)
	}
	// The root's left child has to be a leaf.
	model.MIP.AddRow(lp.Equal(lp.Sum(model.Label(2, 0), model.Label(2, 1)), 1))

	result, err := bnb.Solve(ctx, model.MIP, bnb.Options{})
	if err != nil {
		log.Fatal(err)
	}
	best, err := model.Tree(result.Values)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.0f correct with %d splits\n", result.Status, result.Objective, best.Splits())
	// Output: optimal 6 correct with 2 splits
}

func ExampleSeparate() {
	ctx, problem := context.Background(), xor(1)
	// The root tests feature 1, its leaves predict 0 and 1, and g claims rows 0 and 4.
	point := benders.Point{
		Splits:  [][]float64{1: {0, 1, 0}},
		Labels:  [][]float64{1: {0, 0}, 2: {1, 0}, 3: {0, 1}},
		Correct: []float64{1, 0, 0, 0, 1, 0, 0, 0},
	}
	cuts, err := benders.Separate(ctx, problem, point)
	if err != nil {
		log.Fatal(err)
	}
	for _, cut := range cuts {
		fmt.Printf("g[%d] ≤ 0", cut.Row)
		for _, node := range cut.Nodes {
			fmt.Printf(" + w[%d][%d]", node, cut.Class)
		}
		for _, split := range cut.Splits {
			fmt.Printf(" + b[%d][%d]", split.Node, split.Feature)
		}
		fmt.Println()
	}
	// Output: g[4] ≤ 0 + w[1][1] + w[2][1] + b[1][2]
}
