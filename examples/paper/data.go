package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

type dataSet struct {
	name    string
	table   *dataset.Table
	labels  dataset.Labels
	samples []*sample
}

// sample is one split of a data set's rows.
type sample struct {
	number                  int
	train, validation, test []int
}

// loadSets returns the chosen data sets and samples, the smallest set first.
func loadSets(ctx context.Context, c *config) ([]*dataSet, error) {
	names := dataset.BuiltinNames()
	var splits map[string][]*sample
	if c.data != "" {
		var err error
		if splits, err = readSplits(filepath.Join(c.data, "splits.csv")); err != nil {
			return nil, err
		}
		names = slices.Sorted(maps.Keys(splits))
	}
	for _, name := range c.sets {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("there is no data set %q: there are %s", name, strings.Join(names, ", "))
		}
	}
	if c.sets != nil {
		names = c.sets
	}
	var sets []*dataSet
	for _, name := range names {
		set := &dataSet{name: name, samples: splits[name]}
		if err := set.load(ctx, c); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		sets = append(sets, set)
	}
	slices.SortStableFunc(sets, func(a, b *dataSet) int { return cmp.Compare(a.table.Rows(), b.table.Rows()) })
	return sets, nil
}

func (d *dataSet) load(ctx context.Context, c *config) error {
	whole, err := readTable(ctx, c.data, d.name)
	if err != nil {
		return err
	}
	if d.table, d.labels, err = whole.Labeled(""); err != nil {
		return err
	}
	if d.table.Rows() < whole.Rows() {
		return fmt.Errorf("%d rows have no label", whole.Rows()-d.table.Rows())
	}
	for number := 1; number <= 5 && c.data == ""; number++ {
		s := &sample{number: number}
		s.train, s.validation, s.test = dataset.Split(whole.Rows(), uint64(number))
		d.samples = append(d.samples, s)
	}
	for _, number := range c.samples {
		if !slices.ContainsFunc(d.samples, func(s *sample) bool { return s.number == number }) {
			return fmt.Errorf("there is no sample %d", number)
		}
	}
	d.samples = slices.DeleteFunc(d.samples, func(s *sample) bool { return c.samples != nil && !slices.Contains(c.samples, s.number) })
	for _, s := range d.samples {
		if len(s.train) == 0 || len(s.validation) == 0 || len(s.test) == 0 {
			return fmt.Errorf("sample %d lacks train, validation or test rows", s.number)
		}
		listed := make([]bool, whole.Rows())
		for _, row := range slices.Concat(s.train, s.validation, s.test) {
			if row < 0 || row >= len(listed) || listed[row] {
				return fmt.Errorf("sample %d lists row %d, which is there twice or is not one of the %d rows", s.number, row, len(listed))
			}
			listed[row] = true
		}
	}
	return nil
}

func readTable(ctx context.Context, folder, name string) (*dataset.Table, error) {
	if folder == "" {
		return dataset.Builtin(name)
	}
	file, err := os.Open(filepath.Join(folder, name+".csv"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return dataset.ReadCSV(ctx, file, dataset.CSVOptions{})
}

// readSplits returns the samples of each data set.
func readSplits(path string) (map[string][]*sample, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(lines) < 2 || !slices.Equal(lines[0], []string{"dataset", "sample", "part", "rows"}) {
		return nil, fmt.Errorf("%s: it needs the header dataset,sample,part,rows and lines below it", path)
	}
	splits := map[string][]*sample{}
	for i, line := range lines[1:] {
		if splits[line[0]], err = addPart(splits[line[0]], line[1], line[2], line[3]); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, i+2, err)
		}
	}
	return splits, nil
}

func addPart(samples []*sample, sampleNumber, partName, rows string) ([]*sample, error) {
	number, err := strconv.Atoi(sampleNumber)
	if err != nil {
		return nil, fmt.Errorf("the sample %q is not a whole number", sampleNumber)
	}
	i := slices.IndexFunc(samples, func(s *sample) bool { return s.number == number })
	if i < 0 {
		i, samples = len(samples), append(samples, &sample{number: number})
	}
	s := samples[i]
	part := map[string]*[]int{"train": &s.train, "validation": &s.validation, "test": &s.test}[partName]
	if part == nil {
		return nil, fmt.Errorf("the part %q is not train, validation or test", partName)
	}
	for field := range strings.FieldsSeq(rows) {
		row, err := strconv.Atoi(field)
		if err != nil {
			return nil, fmt.Errorf("the row %q is not a whole number", field)
		}
		*part = append(*part, row)
	}
	return samples, nil
}

// stage holds the rows that a tree is fitted on and those that then score it.
type stage struct {
	fitted, heldOut tree.Problem
	fingerprint     string // of both, so that a fit on other data is not taken for this one
}

// stage encodes the rows with tests that are chosen on the fitted ones alone. A
// category becomes a test for each level, as in the paper.
func (d *dataSet) stage(ctx context.Context, fitted, heldOut []int) (*stage, error) {
	table, err := d.table.Subset(fitted)
	if err != nil {
		return nil, err
	}
	encoding, err := dataset.Encode(ctx, table, dataset.EncodeOptions{Ignore: []string{d.labels.Target}, SubsetLevels: 2})
	if err != nil {
		return nil, err
	}
	all, err := dataset.Apply(ctx, encoding.Tests, d.table)
	if err != nil {
		return nil, err
	}
	hash := fnv.New64a()
	problem := func(rows []int) tree.Problem {
		x, _ := all.Subset(rows) // the rows come from a split of this table
		p := tree.Problem{X: x, Classes: len(d.labels.Classes)}
		for _, row := range rows {
			p.Labels = append(p.Labels, d.labels.Index[row])
		}
		fmt.Fprint(hash, *p.X, p.Labels)
		return p
	}
	s := &stage{fitted: problem(fitted), heldOut: problem(heldOut)}
	s.fingerprint = fmt.Sprintf("%016x", hash.Sum64())
	return s, nil
}
