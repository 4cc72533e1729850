package viz

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestCSVIsSafeAndExact(t *testing.T) {
	cases := []struct {
		cell any
		want string
	}{
		{"=1+1", "'=1+1"}, {"+a", "'+a"}, {"-2+3", "'-2+3"}, {"@SUM(A1)", "'@SUM(A1)"}, {"\t=1", "' =1"},
		{`a,"b"`, `a,"b"`}, {"-0.5", "-0.5"}, {-3, "-3"}, {-1.0 / 3, "-0.3333333333333333"},
		{3.68e-11, "3.68e-11"}, {math.NaN(), ""}, {math.Inf(1), "inf"}, {nil, ""}, {TeX(`\sigma_P`), "σ_P"},
	}
	table := NewTable("=head", "n").Format("%.1f")
	for i, c := range cases {
		table.Row(c.cell, i)
	}
	content, err := table.CSV()
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	if err != nil || records[0][0] != "'=head" {
		t.Fatalf("%v: %q", err, content)
	}
	for i, c := range cases {
		if got := records[i+1][0]; got != c.want {
			t.Errorf("%#v became %q, want %q", c.cell, got, c.want)
		}
	}
}

func TestTableText(t *testing.T) {
	got := NewTable("solver", TeX(`\chi^2`), "time").Title("Speed").Format("", "%.1f").
		Row("ml", 80.384, 1234567*time.Nanosecond).Row("pairwise", math.NaN(), 2*time.Second).String()
	want := "Speed\n" +
		"solver      χ²    time\n" +
		"ml        80.4  1.23ms\n" +
		"pairwise     –      2s"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTable1(t *testing.T) {
	content, err := RedshiftTable([]float64{0, 0.688}, []float64{0.4716}, []float64{0.521}, []float64{-3e-4}, []float64{0.003}).CSV()
	if want := "z_range,z_photo,z_true,z_bias,z_sigma\n\"[0, 0.688)\",0.4716,0.521,-0.0003,0.003\n"; err != nil || string(content) != want {
		t.Errorf("got %q, %v", content, err)
	}
}

func TestPlusMinus(t *testing.T) {
	for _, c := range []struct {
		value, sigma float64
		want         string
	}{
		{0.92503, 0.00312, "0.9250 ± 0.0031"}, {0.5, 0.00996, "0.500 ± 0.010"}, {1837.2, 43, "1837 ± 43"},
		{3.68e-11, 2.1e-12, "(3.68 ± 0.21)e-11"}, {0.25, 0, "0.25"}, {0.25, math.NaN(), "0.25"},
	} {
		if got := PlusMinus(c.value, c.sigma); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestTableMistakesAreErrors(t *testing.T) {
	for want, table := range map[string]*Table{
		"row 1 of the table has 1 cells": NewTable("a", "b").Row(1),
		"must be a slice":                NewTable().Column("a", 1),
		"has 2 values":                   NewTable().Column("a", []int{1}).Column("b", []int{1, 2}),
		"nil or empty":                   MatrixTable(nil),
		"table is nil":                   nil,
	} {
		for _, name := range []string{"t.csv", "t.txt", "t.html"} {
			if err := table.Save(filepath.Join(t.TempDir(), name)); !errors.Is(err, photoz.ErrInput) {
				t.Errorf("%s as %s gave %v", want, name, err)
			}
		}
		if !strings.Contains(table.String(), want) {
			t.Errorf("got %q, want %q", table, want)
		}
	}
}
