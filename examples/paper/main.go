// Command paper reruns the experiments of "Learning Optimal Classification Trees:
// Strong Max-Flow Formulations": Table 2 (test accuracy after tuning), Table 4
// (training accuracy, gap and time) and Figure 3.
//
//	go run ./examples/paper -depths 2 -samples 1 -lambdas 0,0.5 -time 1s
//	go run ./examples/paper -data DIR -tables 2 -methods auto,greedy -time 10m
//
// DIR holds NAME.csv for each data set, with the label last, and splits.csv with
// the columns dataset, sample, part (train, validation or test) and rows (0-based,
// separated by spaces). Without it the built-in data sets are split at random.
//
// Each fit runs on one thread, and is appended to fits.jsonl in the output folder.
// After an interruption the same command goes on where it stopped.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/flowtree/flowtree/tree"
)

func main() {
	c, err := parse(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = run(ctx, c, os.Stdout, os.Stderr)
	stop()
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted: the same command goes on from here")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

type config struct {
	data, out               string
	sets, methods           []string
	tables, samples, depths []int
	lambdas                 []float64
	limit                   time.Duration
}

// parse reads the command line, and reports its faults to messages.
func parse(args []string, messages io.Writer) (*config, error) {
	c := &config{
		methods: []string{"oct", "binoct", "flow", "benders", "auto"}, tables: []int{2, 4}, depths: []int{2, 3, 4, 5},
		lambdas: []float64{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9},
	}
	flags := flag.NewFlagSet("paper", flag.ContinueOnError)
	flags.SetOutput(messages)
	flags.StringVar(&c.data, "data", "", "`folder` with the data sets and splits.csv (default: the built-in data)")
	flags.StringVar(&c.out, "out", "paper-results", "`folder` for the fits, the tables and the figure")
	flags.DurationVar(&c.limit, "time", time.Second, "time limit of each fit")
	word := func(s string) (string, error) { return s, nil }
	real := func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }
	list(flags, &c.tables, "tables", "2, and 4 with Figure 3", strconv.Atoi, func(n int) bool { return n == 2 || n == 4 })
	list(flags, &c.methods, "methods", "oct, binoct, flow, benders, auto and greedy", word, func(s string) bool { return methods[s].solve != nil })
	list(flags, &c.sets, "sets", "data sets", word, func(s string) bool { return s != "" })
	list(flags, &c.samples, "samples", "samples", strconv.Atoi, func(int) bool { return true })
	list(flags, &c.depths, "depths", "depths", strconv.Atoi, func(d int) bool { return d >= 0 && d <= tree.MaxDepth })
	list(flags, &c.lambdas, "lambdas", "lambdas", real, func(x float64) bool { return x >= 0 && x <= 1 })
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if flags.NArg() > 0 || c.limit <= 0 {
		err := errors.New("paper takes flags only, and a positive -time")
		fmt.Fprintln(messages, err)
		return nil, err
	}
	return c, nil
}

// list defines a flag that takes distinct values, separated by commas.
func list[T comparable](flags *flag.FlagSet, values *[]T, name, usage string, read func(string) (T, error), allowed func(T) bool) {
	preset := "all"
	if *values != nil {
		preset = strings.ReplaceAll(strings.Trim(fmt.Sprint(*values), "[]"), " ", ",")
	}
	flags.Func(name, fmt.Sprintf("`list` of %s (default %s)", usage, preset), func(text string) error {
		*values = nil
		for field := range strings.SplitSeq(text, ",") {
			v, err := read(strings.TrimSpace(field))
			if err != nil || !allowed(v) || slices.Contains(*values, v) {
				return fmt.Errorf("%q is not allowed, or is there twice", field)
			}
			*values = append(*values, v)
		}
		return nil
	})
}

func run(ctx context.Context, c *config, stdout, progress io.Writer) (err error) {
	sets, err := loadSets(ctx, c)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(c.out, 0o777); err != nil {
		return err
	}
	log, err := openJournal(filepath.Join(c.out, "fits.jsonl"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, log.file.Close()) }()
	e := &experiment{config: c, sets: sets, journal: log, progress: progress}
	if err := e.run(ctx); err != nil {
		return err
	}
	for _, number := range c.tables {
		table := e.table2
		if number == 4 {
			table = e.table4
			if err := e.drawFigure3(filepath.Join(c.out, "figure3.svg")); err != nil {
				return err
			}
		}
		text := table()
		fmt.Fprintln(stdout, text)
		if err := os.WriteFile(filepath.Join(c.out, fmt.Sprintf("table%d.md", number)), []byte(text), 0o666); err != nil {
			return err
		}
	}
	return nil
}
