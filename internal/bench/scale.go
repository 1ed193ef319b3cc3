package main

import (
	"bufio"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"github.com/flowtree/flowtree"
)

func init() {
	benchmarks["scale"] = benchmark{"time and memory from 100,000 to 1,000,000 generated rows", runScale}
}

// writeGenerated writes a temporary CSV file of random 0/1 columns, and returns
// its name. The label follows a small tree over them, but is flipped in a tenth
// of the rows.
func writeGenerated(rows, features int) (string, error) {
	file, err := os.CreateTemp("", "bench-*.csv")
	if err != nil {
		return "", err
	}
	defer file.Close()
	w, rng := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	for f := range features {
		fmt.Fprintf(w, "f%d,", f)
	}
	w.WriteString("target\n")
	x := make([]byte, features)
	for range rows {
		for f := range x {
			x[f] = byte(rng.Uint32() & 1)
			w.WriteByte('0' + x[f])
			w.WriteByte(',')
		}
		label := x[0]&(x[1]^x[2]) | (1^x[0])&(x[3]|x[4]&x[5])
		if rng.IntN(10) == 0 {
			label ^= 1
		}
		w.WriteByte('0' + label)
		w.WriteByte('\n')
	}
	return file.Name(), w.Flush()
}

func runScale(args []string) error {
	flags := flag.NewFlagSet("scale", flag.ExitOnError)
	threads := flags.Int("threads", 1, "threads")
	flags.Parse(args)
	fmt.Print("| Rows | Reading s | Solving s | Whole fit s | Peak MiB |\n|--:|--:|--:|--:|--:|\n")
	var runs []fitRun
	for _, rows := range []int{100_000, 1_000_000} {
		path, err := writeGenerated(rows, 100)
		if err != nil {
			return err
		}
		defer os.Remove(path)
		run, err := fitInChild(path, 3, *threads, 10*time.Minute)
		if err != nil {
			return err
		}
		if run.Result.Status != flowtree.Optimal {
			return fmt.Errorf("%d rows: status %s", rows, run.Result.Status)
		}
		fmt.Printf("| %d | %.3f | %.3f | %.3f | %.0f |\n", rows, run.ReadSeconds, run.seconds(), run.FitSeconds, mebibytes(run.peak))
		runs = append(runs, run)
	}
	small, large := runs[0], runs[1]
	fmt.Printf("| Growth | %.1f× | %.1f× | %.1f× | %.1f× |\n", large.ReadSeconds/small.ReadSeconds, large.seconds()/small.seconds(),
		large.FitSeconds/small.FitSeconds, float64(large.peak)/float64(small.peak))
	return nil
}
