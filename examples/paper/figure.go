package main

import (
	"bytes"
	"fmt"
	"image/color"
	"maps"
	"math"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// styles tells the methods apart by colour and, for print, by dashes.
var styles = map[string]draw.LineStyle{
	"oct":     {Color: color.RGBA{213, 94, 0, 255}, Width: 1.5, Dashes: []vg.Length{6, 3}},
	"binoct":  {Color: color.RGBA{230, 159, 0, 255}, Width: 1.5, Dashes: []vg.Length{2, 2}},
	"flow":    {Color: color.RGBA{0, 158, 115, 255}, Width: 1.5, Dashes: []vg.Length{6, 2, 2, 2}},
	"benders": {Color: color.RGBA{0, 114, 178, 255}, Width: 1.5},
	"auto":    {Color: color.Black, Width: 2.2},
	"greedy":  {Color: color.Gray{140}, Width: 1},
}

// drawFigure3 writes the paper's three panels side by side, as SVG.
func (e *experiment) drawFigure3(path string) error {
	zero, positive := e.training(false), e.training(true)
	gaps := e.gaps("λ = 0", zero) // where all methods have the same instances
	if len(zero) == 0 {
		gaps = e.gaps("λ > 0", positive)
	}
	panels := []*plot.Plot{e.profile("(a) λ = 0", zero), e.profile("(b) λ > 0", positive), gaps}
	canvas := vgsvg.New(12*vg.Inch, 4*vg.Inch)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	const pad, legendWidth = 10, 80
	tiles := draw.Tiles{Rows: 1, Cols: 3, PadX: 2 * pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: legendWidth + pad}
	for i, tile := range plot.Align([][]*plot.Plot{panels}, tiles, page)[0] {
		panels[i].Draw(tile)
	}
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding = true, true, 4
	for _, name := range e.present(e.fits) {
		legend.Add(methods[name].title, &plotter.Line{LineStyle: styles[name]})
	}
	legend.Draw(draw.Crop(page, page.Max.X-legendWidth, 0, 0, -3*pad))

	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o666)
}

func newPanel(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	return p
}

// roundTicks labels up to eight multiples of 1, 2 or 5 times a power of ten, from 0.
func roundTicks(_, most float64) (ticks []plot.Tick) {
	step := 1.0
	for i := 0; most >= 8*step && !math.IsInf(step, 0); i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	for i := range 8 {
		if value := float64(i) * step; value <= most {
			ticks = append(ticks, plot.Tick{Value: value, Label: fmt.Sprintf("%.0f", value)})
		}
	}
	return ticks
}

// profile plots how many instances each method has proved by each time.
func (e *experiment) profile(title string, fits []fit) *plot.Plot {
	first, last, instances := min(1e-4, e.limit.Seconds()/100), e.limit.Seconds(), 0
	p := newPanel("", "seconds", "instances proved optimal")
	for _, name := range e.present(fits) {
		var times []float64
		for _, f := range proved(by(fits, name)) {
			times = append(times, min(max(f.Seconds, first), last))
		}
		slices.Sort(times)
		points := plotter.XYs{{X: first}}
		for i, seconds := range times {
			points = append(points, plotter.XY{X: seconds, Y: float64(i + 1)})
		}
		points = append(points, plotter.XY{X: last, Y: float64(len(times))})
		p.Add(&plotter.Line{XYs: points, StepStyle: plotter.PostStep, LineStyle: styles[name]})
		instances = max(instances, len(by(fits, name)))
	}
	p.Title.Text = fmt.Sprintf("%s: %d instances", title, instances)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = first, last, 0, 1.03*float64(max(instances, 1))
	return p
}

// gaps plots each method's mean gap against the size of the instances, which is
// rounded to a power of two.
func (e *experiment) gaps(lambdas string, fits []fit) *plot.Plot {
	p := newPanel(fmt.Sprintf("(c) %s: gap after %v", lambdas, e.limit), "size: 2^depth × rows", "mean gap in %")
	for _, name := range e.present(fits) {
		bySize := map[float64][]fit{}
		for _, f := range by(fits, name) {
			size := math.Exp2(float64(f.Depth) + math.Round(math.Log2(float64(f.Rows))))
			bySize[size] = append(bySize[size], f)
		}
		var points plotter.XYs
		for _, size := range slices.Sorted(maps.Keys(bySize)) {
			points = append(points, plotter.XY{X: size, Y: mean(bySize[size], fit.gap)})
		}
		dots := draw.GlyphStyle{Color: styles[name].Color, Radius: 2, Shape: draw.CircleGlyph{}}
		p.Add(&plotter.Line{XYs: points, LineStyle: styles[name]}, &plotter.Scatter{XYs: points, GlyphStyle: dots})
	}
	if len(fits) == 0 {
		p.X.Min, p.X.Max = 10, 100
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = p.X.Min/1.5, p.X.Max*1.5, 0, 1.03*max(p.Y.Max, 1)
	p.X.Tick.Marker = plot.TickerFunc(func(least, most float64) (ticks []plot.Tick) {
		for size := math.Exp2(math.Ceil(math.Log2(least))); size <= most; size *= 2 {
			if ticks = append(ticks, plot.Tick{Value: size}); len(ticks)%2 == 1 {
				ticks[len(ticks)-1].Label = fmt.Sprintf("%.0f", size)
			}
		}
		return ticks
	})
	return p
}
