{{/* Short enough to take a suffix. */}}
{{- define "lancehms.name" -}}
{{- ternary .Release.Name (printf "%s-lancehms" .Release.Name) (contains "lancehms" .Release.Name) | trunc 53 | trimSuffix "-" -}}
{{- end }}

{{- define "lancehms.selector" -}}
app.kubernetes.io/name: lancehms
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes root, and optionally suffix, labels and annotations. */}}
{{- define "lancehms.metadata" -}}
metadata:
  name: {{ include "lancehms.name" .root }}{{ .suffix }}
  namespace: {{ .root.Release.Namespace | quote }}
  labels:
    {{- include "lancehms.selector" .root | nindent 4 }}
    app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
    app.kubernetes.io/managed-by: {{ .root.Release.Service }}
    {{- with .labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{- define "lancehms.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (ternary (include "lancehms.name" .) "default" .Values.serviceAccount.create) -}}
{{- end }}
