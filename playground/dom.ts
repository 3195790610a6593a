// Finding and making elements. Text always goes in as text.

export const byId = <T extends HTMLElement = HTMLInputElement>(id: string): T => document.getElementById(id) as T

export const partOf = <T extends HTMLElement>(parent: Element, selector: string): T =>
  parent.querySelector<T>(selector)!

export function make(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const element = document.createElement(tag)
  element.className = className
  element.append(...children)
  return element
}
