// Words for the server's yaksha/status notification.

export interface Counts {
  uri: string;
  checking: boolean;
  holds: number;
  fails: number;
  unknown: number;
  errors: number;
}

export interface Summary {
  text: string;
  level: "fine" | "warning" | "error";
}

/** While a check runs, the counts are those of an older text and are not shown. */
export function summarize(counts: Counts | undefined): Summary {
  if (!counts || counts.checking) return { text: "$(sync~spin) Yaksha: checking", level: "fine" };

  const { holds, fails, unknown, errors } = counts;
  const parts = [
    errors && `${errors} ${errors === 1 ? "error" : "errors"}`,
    fails && `${fails} ${fails === 1 ? "fails" : "fail"}`,
    unknown && `${unknown} unknown`,
    holds && `${holds} ${holds === 1 ? "holds" : "hold"}`,
  ].filter(Boolean);
  const words = `Yaksha: ${parts.join(", ") || "no assertions"}`;
  if (errors || fails) return { text: `$(error) ${words}`, level: "error" };
  if (unknown) return { text: `$(question) ${words}`, level: "warning" };
  return { text: holds ? `$(check) ${words}` : words, level: "fine" };
}
