//go:build !js

package main

import (
	"context"
	"encoding/json"
	"log"
	"os"
	"strings"
)

// main prints the view of a query, such as bins=4&seed=2, as the native library has it.
func main() {
	if err := json.NewEncoder(os.Stdout).Encode(newView(context.Background(), strings.Join(os.Args[1:], "&"))); err != nil {
		log.Fatal(err)
	}
}
