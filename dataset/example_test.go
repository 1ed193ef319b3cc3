package dataset_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/flowtree/flowtree/dataset"
)

func Example() {
	ctx := context.Background()
	file := strings.NewReader("weight;sex;species\n3,5;F;Adelie\n5,2;M;Gentoo\n;F;Adelie\n")

	table, err := dataset.ReadCSV(ctx, file, dataset.CSVOptions{})
	if err != nil {
		log.Fatal(err)
	}
	table, labels, err := table.Labeled("species")
	if err != nil {
		log.Fatal(err)
	}
	encoding, err := dataset.Encode(ctx, table, dataset.EncodeOptions{
		Ignore: []string{labels.Target},
		Labels: labels.Index,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Notes())
	fmt.Println(labels.Classes, labels.Index)
	for feature, test := range encoding.Tests {
		fmt.Printf("%v: %v in the last row\n", test, encoding.Bits.At(2, feature))
	}
	// Output:
	// [fields are separated by ';' column "weight": read with decimal commas]
	// [Adelie Gentoo] [0 1 0]
	// weight > 4: false in the last row
	// weight > 4 or missing: true in the last row
	// weight is missing: true in the last row
	// sex = F: true in the last row
}

func ExampleFromStructs() {
	type order struct {
		Size     string
		Weight   *float64 `flowtree:"weight_kg"` // nil is missing
		Internal int      `flowtree:"-"`
	}
	table, err := dataset.FromStructs([]order{{Size: "S"}, {Size: "L"}})
	if err != nil {
		log.Fatal(err)
	}
	table, err = table.WithOrder("Size", []string{"S", "M", "L"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Names(), table.Columns()[0].Numbers())
	// Output: [Size weight_kg] [0 2]
}
