import type { JSX } from 'preact';
import { percent } from '../../support/percent.js';
import type { Analysis, Finding, Share, View } from '../model.js';
import { Name } from './name.js';

function FindingItem({ finding, isBrief }: { finding: Finding; isBrief: boolean }): JSX.Element {
  const { target, title, sentence, evidence, share, isEstimate, command } = finding;
  return (
    <li class="panel finding">
      <span class="share">{`${isEstimate ? '~' : ''}${percent(share)}`}</span>
      <div>
        <b>{isBrief ? <Name target={{ ...target, detail: title }} /> : title}</b>
        <p>{sentence}</p>
        {!isBrief && <p class="faint">{evidence}</p>}
        {!isBrief && command && <code>{command}</code>}
      </div>
    </li>
  );
}

/** On the overview, each is of another target. The row is always there, so that the table does not jump. */
export function BriefFindings({ analysis: { findings, verdict } }: { analysis: Analysis }): JSX.Element {
  return (
    <ul class="findings brief" aria-label="Findings">
      {findings.map((finding) => (
        <FindingItem key={`${finding.target.scope}/${finding.target.id}`} finding={finding} isBrief />
      ))}
      {verdict && <li class="panel verdict">{verdict}</li>}
    </ul>
  );
}

function Shares({ title, shares }: { title: string; shares: readonly Share[] }): JSX.Element {
  return (
    <section class="panel neighbours" aria-label={title}>
      <h3>{title}</h3>
      {shares.map((each) => (
        <div key={`${each.id} ${each.name}`}>
          <Name target={each} />
          <span class="bar">
            <i style={{ width: `${each.share * 100}%` }} />
          </span>
          <b>{percent(each.share)}</b>
        </div>
      ))}
    </section>
  );
}

export function TargetAnalysis({
  analysis,
  neighbours = [],
}: Pick<View, 'neighbours'> & { analysis: Analysis }): JSX.Element {
  const { findings, unknown, verdict } = analysis;
  return (
    <div class="pair">
      <section aria-label="Findings">
        <ul class="findings">
          {findings.map((finding) => (
            <FindingItem key={finding.title} finding={finding} isBrief={false} />
          ))}
          {verdict && <li class="panel verdict">{verdict}</li>}
        </ul>
        {unknown.length > 0 && (
          <details class="faint">
            <summary>What was not measured</summary>
            {unknown.map((line) => (
              <p key={line}>{line}</p>
            ))}
          </details>
        )}
      </section>
      {neighbours.length > 0 && (
        <div class="stack">
          {neighbours.map((each) => (
            <Shares key={each.title} {...each} />
          ))}
        </div>
      )}
    </div>
  );
}
