let answer: Promise<boolean> | undefined;

export function dockerAnswers(): Promise<boolean> {
  answer ??= import('testcontainers')
    .then(({ getContainerRuntimeClient }) => getContainerRuntimeClient())
    .then(
      () => true,
      () => false,
    );
  return answer;
}
