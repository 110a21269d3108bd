import type { Builder } from '@grafana/grafana-foundation-sdk/cog';
import type { Panel } from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';

export const DATASOURCE = { type: 'prometheus', uid: `\${datasource}` };

/** Grafana's own unit for this, `cps`, is written c/s. */
export const PER_SECOND = 'count:/s';

/** What the builders of all kinds of panel have in common. */
export interface PanelBuilder extends Builder<Panel> {
  id(id: number): this;
  span(width: number): this;
  height(height: number): this;
  title(title: string): this;
  description(description: string): this;
  datasource(datasource: typeof DATASOURCE): this;
  noValue(text: string): this;
}

export interface Caption {
  readonly title: string;
  readonly help: string;
  /** What the panel says in place of data. */
  readonly whenMissing?: string | undefined;
}

export function captioned<Kind extends PanelBuilder>(panel: Kind, caption: Caption): Kind {
  panel.title(caption.title).description(caption.help).datasource(DATASOURCE);
  return caption.whenMissing ? panel.noValue(caption.whenMissing) : panel;
}

export function refIdOf(index: number): string {
  return String.fromCharCode('A'.charCodeAt(0) + index);
}

export function query(expression: string, index = 0): DataqueryBuilder {
  return new DataqueryBuilder().datasource(DATASOURCE).refId(refIdOf(index)).expr(expression);
}
