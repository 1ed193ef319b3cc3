package main

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// The profit is checked against trying every tree with three tests. A smaller tree
// is among them, as one that repeats a test.
func TestRunFindsTheBestProfit(t *testing.T) {
	p, tests, classes, err := load(context.Background())
	if err != nil {
		t.Fatal(err)
	}
	best := math.Inf(-1)
	for root := range tests {
		for left := range tests {
			for right := range tests {
				best = max(best, bestProfit(p, classes, root, left, right)-instruments(tests[root], tests[left], tests[right]))
			}
		}
	}
	var out strings.Builder
	if err := run(context.Background(), &out); err != nil {
		t.Fatal(err)
	}
	if want := fmt.Sprintf("optimal: profit %.0f ", best); !strings.HasPrefix(out.String(), want) {
		t.Errorf("want %q, got:\n%s", want, out.String())
	}
}

func instruments(tests ...dataset.Test) float64 {
	var scale, ruler float64
	for _, test := range tests {
		if strings.Contains(test.Column, "weight") {
			scale = scalePrice
		} else {
			ruler = rulerPrice
		}
	}
	return scale + ruler
}

// bestProfit tries all classes on the four leaves under the given tests.
func bestProfit(p *tree.Problem, classes []string, root, left, right int) float64 {
	var counts [4][3]int
	for row, label := range p.Labels {
		leaf, below := 0, left
		if p.X.At(row, root) {
			leaf, below = 2, right
		}
		if p.X.At(row, below) {
			leaf++
		}
		counts[leaf][label]++
	}
	best := math.MinInt
	for choice := range 3 * 3 * 3 * 3 {
		correct, shipped := 0, 0
		for _, count := range counts {
			if correct += count[choice%3]; classes[choice%3] == "L" {
				shipped += count[0] + count[1] + count[2]
			}
			choice /= 3
		}
		best = max(best, correct-cratePrice*((shipped+crateSize-1)/crateSize))
	}
	return float64(best)
}
