// Command tollgate is a metered gateway for LLM APIs.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"tollgate/internal/config"
)

const usage = `Tollgate is a metered gateway for LLM APIs.

Usage:
  tollgate serve [--roles gateway,api,worker]   migrate, then serve
  tollgate migrate                              bring the database's schema up to date
  tollgate audit                                check the books; exit 1 if they do not hold
  tollgate rekey [--discard-unreadable]         re-encrypt the stored provider keys, from
                                                TOLLGATE_OLD_SECRET_KEY to TOLLGATE_SECRET_KEY

Settings come from the environment or ./.env. See docs/running.md.
`

// command declares its flags, and gives what runs once they are read.
type command func(flags *flag.FlagSet) func(ctx context.Context, c *config.Config, logger *slog.Logger) error

var commands = map[string]command{"serve": serve, "migrate": migrate, "audit": audit, "rekey": rekey}

// usageError ends with exit status 2, so that scripts can tell it from a failed audit.
type usageError struct{ error }

func main() {
	err := run(os.Args[1:])
	if errors.Is(err, flag.ErrHelp) {
		fmt.Print(usage)
	} else if _, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(os.Stderr, "tollgate: %v\n\n%s", err, usage)
		os.Exit(2)
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "tollgate:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) == 0 {
		return usageError{errors.New("a command is needed")}
	}
	if args[0] == "help" || args[0] == "-h" || args[0] == "--help" {
		return flag.ErrHelp
	}
	declare, ok := commands[args[0]]
	if !ok {
		return usageError{fmt.Errorf("there is no command %q", args[0])}
	}
	flags := flag.NewFlagSet(args[0], flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	execute := declare(flags)
	if err := flags.Parse(args[1:]); errors.Is(err, flag.ErrHelp) {
		return err
	} else if err != nil {
		return usageError{err}
	} else if flags.NArg() > 0 {
		return usageError{fmt.Errorf("%s takes no argument %q", args[0], flags.Arg(0))}
	}

	c, err := config.Load()
	if err != nil {
		return err
	}
	logger := newLogger(c)
	for _, name := range c.Unused {
		logger.Warn("this version has no such setting", "name", name)
	}
	ctx, stop := untilSignal()
	defer stop()
	return execute(ctx, c, logger)
}

func untilSignal() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
}

func newLogger(c *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogJSON {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}
