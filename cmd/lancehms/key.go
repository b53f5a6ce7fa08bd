package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/lancehms/lancehms/internal/auth"
	"github.com/lancehms/lancehms/internal/caller"
)

func keyCommand() *cobra.Command {
	var groups []string
	var file string
	create := &cobra.Command{
		Use:   "new NAME",
		Short: "Make an API key for a user",
		Long: "Make an API key for a user.\n\nIt prints the key, and then the line that admits it in the server's --api-keys file.\n" +
			"With --file it adds that line itself, and prints only the key. The key is stored nowhere.",
		Example: "  export LANCEHMS_API_KEY=$(lancehms key new alice --group ml --file keys.txt)",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key, line, err := auth.NewKey(caller.Identity{Name: args[0], Groups: groups})
			switch {
			case err != nil:
			case file == "":
				cmd.PrintErrln("The key, which is shown only now, and its line for the --api-keys file:")
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n%s\n", key, line)
			default:
				if err = appendLine(file, line); err == nil {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), key)
				}
			}
			return err
		},
	}
	create.Flags().StringSliceVar(&groups, "group", nil, "a `group` of the user; repeatable")
	create.Flags().StringVar(&file, "file", "", "keys `file` to add the key's line to")
	return group("key", "Manage API keys", create)
}

func appendLine(path, line string) error {
	if old, _ := os.ReadFile(path); len(old) > 0 && old[len(old)-1] != '\n' {
		line = "\n" + line
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(file, line)
	return errors.Join(err, file.Close())
}
