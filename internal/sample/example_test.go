package sample_test

import (
	"fmt"
	"log"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/sample"
)

func ExampleNew() {
	table, err := dataset.New(dataset.CategoryColumn("ill", []string{"no", "", "no", "no", "yes"}))
	if err != nil {
		log.Fatal(err)
	}
	s, err := sample.New(table, sample.Spec{Balanced: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %v %.2f\n", s.Rows, s.Labels, s.RowWeights())
	// Output: [0 2 3 4] [0 0 0 1] [0.67 0.67 0.67 2.00]
}
