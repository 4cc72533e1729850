// Smoothing measures what smoothing does to the error in P, and prints the
// tables of docs/method.md as Markdown:
//
//	go run ./tools/smoothing [-table accuracy|coverage] [-seeds N]
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
)

// The rule was chosen on other realisations than those that judge it.
const heldOutSeed = 2

var tables = []struct {
	name  string
	seeds int
	rows  func(ctx context.Context, seeds int) ([][]string, error)
}{
	{"accuracy", 40, func(ctx context.Context, seeds int) ([][]string, error) {
		return accuracy(ctx, surveys(), seeds)
	}},
	{"coverage", 30, func(ctx context.Context, seeds int) ([][]string, error) {
		return coverage(ctx, named("narrow", "wide", "rough", "paper, cosmic variance"), seeds)
	}},
}

func main() {
	only := flag.String("table", "", "print only this table: accuracy or coverage")
	seeds := flag.Int("seeds", 0, "realisations of each survey; 0 is the published number")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *only, *seeds); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, w io.Writer, only string, seeds int) error {
	if seeds < 0 {
		return fmt.Errorf("the number of seeds is %d; it cannot be negative", seeds)
	}
	found := false
	for _, table := range tables {
		if only != "" && only != table.name {
			continue
		}
		found = true
		rows, err := table.rows(ctx, cmp.Or(seeds, table.seeds))
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(w, markdown(rows)); err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("there is no table %q", only)
	}
	return nil
}

func markdown(rows [][]string) string {
	text := ""
	for i, row := range rows {
		text += "| " + strings.Join(row, " | ") + " |\n"
		if i == 0 {
			text += strings.Repeat("|---", len(row)) + "|\n"
		}
	}
	return text
}
