package flowtree_test

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/dataset"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func csvTable(text string) *dataset.Table {
	return must(dataset.ReadCSV(context.Background(), strings.NewReader(text), dataset.CSVOptions{Header: dataset.HeaderPresent}))
}

func fit(t testing.TB, table *dataset.Table, options flowtree.Options) *flowtree.Model {
	t.Helper()
	model, err := flowtree.Fit(t.Context(), table, options)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// loans has a number with a missing value, a category, a group and a row with no label.
const loans = `age,job,sex,hours,repaid
22,clerk,f,10,no
25,clerk,m,20,no
28,nurse,f,30,yes
,nurse,m,10,yes
35,cook,f,20,no
41,cook,m,30,yes
47,clerk,f,10,yes
52,nurse,m,20,yes
58,cook,f,30,yes
33,clerk,m,10,no
30,cook,m,20,
`

// noisy returns rows of continuous numbers whose class follows the first two, but
// for one row in ten.
func noisy(rows, columns int) (x [][]float64, labels []int) {
	r := rand.New(rand.NewPCG(7, 7))
	for range rows {
		row := make([]float64, columns)
		for j := range row {
			row[j] = r.Float64()
		}
		label := 3
		if (row[0] > 0.3 && row[1] < 0.6) != (r.IntN(10) == 0) {
			label = -7
		}
		x, labels = append(x, row), append(labels, label)
	}
	return x, labels
}

func noisyTable(rows, columns int) *dataset.Table {
	x, labels := noisy(rows, columns)
	for i, label := range labels {
		x[i] = append(x[i], float64(label))
	}
	return must(dataset.FromFloats(x, nil))
}
